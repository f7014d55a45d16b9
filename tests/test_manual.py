"""The manual matches the code, and what it tells people to type works."""

import re
import runpy
import subprocess

import pytest
from support import ROOT

import stringnet

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_generated_references_are_up_to_date():
    for path, text in runpy.run_path(ROOT / "docs" / "generate.py")["pages"]().items():
        assert path.read_text("utf-8") == text, f"{path.name} is out of date; run make docs"


def test_every_public_name_is_in_the_api_page():
    page = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert [name for name in stringnet.__all__ if not re.search(f"`{name}[`(]", page)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, heading in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        assert not heading or re.search(
            f"^#+ {heading.replace('-', '[ -]')}$", re.sub("[',:]", "", path.read_text("utf-8")), re.I | re.M
        )


@pytest.mark.long
@pytest.mark.parametrize(
    ("page", "made", "said"),
    [
        ("README.md", "runs/mine/view.html", r"paper-3 +won.*\(0\.5, True\)"),
        ("docs/tutorial.md", "sweeps/first/heat-map.png", r"first +won.*so defender-\d leads.*\n0 0 True 5"),
        ("docs/experiments.md", "sweeps/slow-radio/comparison.png", r"herded.*lower.*holds at network.latency"),
        ("docs/api.md", "sweeps/modes/results.csv", r"\[\('paper', 2\), \('adaptive', 0\)\]"),
    ],
)
def test_the_commands_and_code_of_a_page_work_in_a_fresh_clone(clone, bare_environment, page, made, said):
    script = ["make demo && . .venv/bin/activate"] if page in ("docs/api.md", "docs/experiments.md") else []
    for language, block in re.findall(r"```(sh|python)\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL):
        script.append(block if language == "sh" else f"python - <<'PAGE'\n{block}PAGE")
    commands = "\n".join(script).replace("make test\n", "")  # CI has just run that one
    done = subprocess.run(
        ["bash", "-ec", f"exec 2>&1\n{commands}"], cwd=clone, env=bare_environment, stdout=subprocess.PIPE, text=True
    )
    assert done.returncode == 0, done.stdout[-3000:]
    assert re.search(said, done.stdout, re.DOTALL) and (clone / made).is_file()
