"""The reference solutions must not import the code that they check."""

import ast

import pytest

from support.shared import ROOT

CHECKED = (
    "complt_ros.planning.",
    "complt_ros.abstraction.",
    "complt_ros.policies.",
    "complt_ros.world.costs.",
)


def imported_names(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("name", ["bruteforce.py", "ltl.py", "true_paths.py"])
def test_an_oracle_imports_no_planner_code(name):
    names = list(imported_names(ROOT / "support" / name))
    assert names
    assert [name for name in names if f"{name}.".startswith(CHECKED)] == []
