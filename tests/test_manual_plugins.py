"""The manual's page on plug-ins: its examples work as printed, and it lists all of a controller's view."""

import dataclasses
import re
import shlex
from pathlib import Path

import pytest
from support import ROOT, judge

import stringnet
from stringnet.agents.guidance.plugin import DefenderView

PAGE = (ROOT / "docs" / "plugins.md").read_text("utf-8")
EXAMPLES = re.findall(r"```python\n# (\w+)\.py\n(.*?)```\s+```sh\nstringnet (.*?)\n```", PAGE, re.DOTALL)


def test_the_page_opens_with_an_example_of_each_kind():
    opening = PAGE.split("\n## ")[1]
    assert opening.count("```python") == PAGE.count("```python") == len(EXAMPLES) == 6


def test_every_attribute_of_a_controllers_view_is_listed():
    names = [field.name for field in dataclasses.fields(DefenderView) if not field.name.startswith("_")]
    assert [name for name in names if f"`{name}`" not in PAGE] == []


@pytest.mark.long
@pytest.mark.parametrize(("module", "source", "line"), EXAMPLES, ids=[module for module, _, _ in EXAMPLES])
def test_an_example_works_as_printed(command, module, source, line):
    Path(f"{module}.py").write_text(source, "utf-8")
    arguments = shlex.split(line)
    if arguments[0] == "sweep":
        command(*arguments)
        (row,) = stringnet.read_sweep(arguments[-1])
        assert row["judge_distance"] > 0
        return
    command(*arguments, "--runtime", "inline", "--out", "run")
    run = stringnet.read_run("run")
    assert judge(run)["won"]
    if "--solver" in arguments:
        assert run.summary["splits"][0]["solver"].startswith(module)
    if module == "choosy":
        assert run.summary["intercepted"] == 4
