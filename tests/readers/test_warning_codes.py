"""Every warning has a code, and the manual lists them all."""

import ast
import re

import pytest
from books import ROOT

from lifereserve.readers.warning_codes import codes, warnings_in

CODE_ARGUMENT = {"coded": 0, "UnitWarning": 0, "warn": 1}


def test_the_readers_name_only_codes_of_the_registry():
    """A misspelt code would otherwise show only when a user's file draws that warning."""
    named = set()
    for path in ROOT.glob("readers/**/*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and (name := ast.unparse(node.func)) in CODE_ARGUMENT:
                named.update(re.findall("'(.*?)'", ast.unparse(node.args[CODE_ARGUMENT[name]])))
    assert {"table-ends-early", "curve-spike", "units-disagree", "hidden-rows"} <= named
    assert named <= codes().keys()


@pytest.mark.parametrize(
    "warnings",
    [
        [],
        ["stored without a code; and another one"],
        ["a jump; check it [table-unusual-rates]"],
        ["a; b [curve-spike]", "c; d; e [curve-other-date]", "f [curve-spike]"],
        ["the title 'rates [eur]; 2025' speaks of months; remove it [table-layout-disagrees]"],
    ],
)
def test_notes_give_their_warnings_one_by_one(warnings):
    notes = {"warning": "; ".join(warnings)} if warnings else {"format": "text"}
    assert warnings_in(notes) == warnings
