"""The manual matches the code, and what it tells people to type works."""

import ast
import csv
import re
import runpy
import subprocess

import pytest
from support import ROOT

import stringnet
from stringnet.sim.output.export import export
from stringnet.sim.world import OUTCOMES

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_generated_references_are_up_to_date():
    for path, text in runpy.run_path(ROOT / "docs" / "generate.py")["pages"]().items():
        assert path.read_text("utf-8") == text, f"{path.name} is out of date; run make docs"


def test_every_public_name_is_in_the_api_page():
    page = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert [name for name in stringnet.__all__ if not re.search(f"`{name}[`(]", page)] == []


def listed_under(heading):
    """The names in the first column of the table under this heading of docs/files.md."""
    page = (ROOT / "docs" / "files.md").read_text("utf-8")
    section = re.search(f"^#+ {heading}\n(.*?)^#", page, re.DOTALL | re.MULTILINE)[1]
    first_cells = re.findall(r"^\|(.*?)\|", section, re.MULTILINE)
    return set(re.findall("`(.*?)`", " ".join(first_cells)))


def header_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return set(next(csv.reader(file)))


def strings_in(expression):
    """The string literals that this expression can evaluate to."""
    if isinstance(expression, ast.IfExp):
        return strings_in(expression.body) | strings_in(expression.orelse)
    if isinstance(expression, ast.Constant) and isinstance(expression.value, str):
        return {expression.value}
    return set()


def kind_parameters(nodes):
    """For each function or record that takes an event's kind, the position of that argument in a call."""
    positions = {}
    for node in nodes:
        names = []
        if isinstance(node, ast.FunctionDef):
            names = [argument.arg for argument in node.args.args if argument.arg != "self"]
        elif isinstance(node, ast.ClassDef):
            names = [field.target.id for field in node.body if isinstance(field, ast.AnnAssign)]
        for position, name in enumerate(names):
            if name in ("kind", "event_kind"):
                positions[node.name] = position
    return positions


def event_kinds_in_source():
    """Every string that the source passes, assigns or returns as a `kind`, in the folders that make events."""
    folders = ("agents", "coordinator", "deploy/hosting")
    paths = [path for folder in folders for path in (ROOT / folder).rglob("*.py")]
    paths += (ROOT / "sim").glob("*.py")
    nodes = [node for path in paths for node in ast.walk(ast.parse(path.read_text("utf-8")))]
    positions = kind_parameters(nodes) | {"Note": 0}
    expressions = []
    for node in nodes:
        if isinstance(node, ast.Call):
            position = positions.get(ast.unparse(node.func).split(".")[-1])
            if position is not None:
                expressions += node.args[position : position + 1]
                expressions += [keyword.value for keyword in node.keywords if keyword.arg == "kind"]
        elif isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "kind":
            expressions.append(node.value)
        elif isinstance(node, ast.FunctionDef) and node.name == "kind":
            expressions += [inner.value for inner in ast.walk(node) if isinstance(inner, ast.Return)]
    return set().union(*map(strings_in, expressions)) - {""}


def test_every_event_kind_is_listed():
    outcomes = set(OUTCOMES) - {"active"}
    assert listed_under("Events") == event_kinds_in_source() | outcomes


def test_every_column_of_an_exported_csv_is_listed(tmp_path):
    run = stringnet.run("paper-5", tmp_path / "run", overrides={"duration": 0.2}, runtime="inline")
    export(run.folder, tmp_path / "trace.csv")
    assert listed_under("Exported CSV") == header_of(tmp_path / "trace.csv")


def test_every_column_of_a_sweep_is_listed(tmp_path):
    stringnet.sweep("paper-5", tmp_path / "sweep", overrides={"duration": 0.2}, jobs=1)
    only_after_an_exception = {"traceback"}
    assert listed_under("Columns of a sweep") == header_of(tmp_path / "sweep" / "results.csv") | only_after_an_exception


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, heading in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        assert not heading or re.search(
            f"^#+ {heading.replace('-', '[ -]')}$", re.sub("[',:.?]", "", path.read_text("utf-8")), re.I | re.M
        )


@pytest.mark.long
@pytest.mark.parametrize(
    ("page", "made", "said"),
    [
        ("README.md", "runs/mine/view.html", r"paper-3 +won.*\(0\.5, True\)"),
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


@pytest.mark.long
def test_the_tutorial_shows_what_its_steps_print_in_a_fresh_clone(clone, bare_environment, monkeypatch):
    tutorial = runpy.run_path(ROOT / "docs" / "tutorial.py")
    page = tutorial["PAGE"].read_text("utf-8")
    installation = tutorial["STEP"].search(page)["code"]
    subprocess.run(["bash", "-ec", installation], cwd=clone, env=bare_environment, check=True)

    monkeypatch.delenv("PYTHONPATH", raising=False)
    assert tutorial["followed"](clone, clone / ".venv" / "bin") == page, (
        "the tutorial is out of date; run make tutorial"
    )
    assert (clone / "loss.pdf").read_bytes().startswith(b"%PDF")
