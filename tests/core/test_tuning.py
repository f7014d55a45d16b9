"""Every tuned number has a name, a unit, a reason and one home; and no node asks for the mode."""

import ast
import re

import pytest
from parts import SCALES
from support import ROOT

DERIVED = (
    "defaults",
    "scales",
    "timing",
    "sizing",
    "latch",
    "vehicles/certificate",
    "vehicles/interception",
    "vehicles/dead_reckoning",
    "vehicles/stopping",
    "vehicles/interception_margin",
    "vehicles/sight",
    "site/clearance",
    "site/roadmap",
    "site/ways",
    "tracking/kalman",
    "tracking/matching",
)
NODES = [*ROOT.glob("agents/**/*.py"), *ROOT.glob("coordinator/**/*.py"), *(ROOT / f"core/{n}.py" for n in DERIVED)]
USERS = [*NODES, *ROOT.glob("protocol/*.py")]
ARITHMETIC = (0, 1, 2, 1j)  # halves, squares, indices and quarter turns


def test_no_function_of_a_node_holds_a_number_of_its_own():
    found = []
    for path in NODES:
        for function in (node for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.FunctionDef)):
            digits = {
                node.value for node in ast.walk(function) if isinstance(node, ast.keyword) and node.arg == "ndigits"
            }
            for node in set(ast.walk(function)) - digits:
                if (
                    isinstance(node, ast.Constant)
                    and isinstance(node.value, int | float | complex)
                    and node.value not in ARITHMETIC
                ):
                    found.append(f"{path.relative_to(ROOT)}:{node.lineno}: {node.value}")
    assert found == []


@pytest.mark.parametrize("path", sorted(ROOT.glob("core/tuning/[a-z]*.py")), ids=lambda path: path.stem)
def test_each_tuned_number_has_a_unit_and_a_reason_and_is_used(path):
    text, code = path.read_text(), "".join(node.read_text() for node in USERS)
    explained = re.findall(r"^# \[[^\]]+\] \w.{10,}\n([A-Z_]+) = ", text, re.MULTILINE)
    assert explained == re.findall(r"^(\w+) = ", text, re.MULTILINE) != []
    assert [name for name in explained if not re.search(rf"\b{name}\b", code)] == []


def test_no_node_asks_for_the_mode():
    trees = (ast.parse(path.read_text()) for path in NODES)
    assert not [node for tree in trees for node in ast.walk(tree) if getattr(node, "attr", "") in ("mode", "policy")]


def test_scales_cannot_be_changed_and_a_wind_gives_a_copy():
    with pytest.raises(AttributeError, match="use in_wind"):
        SCALES.wind = 2j
    assert (SCALES.in_wind(2j).wind, SCALES.wind) == (2j, 0)
