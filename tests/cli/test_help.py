"""`--help` explains every argument, and its examples are commands that exist."""

import shlex

import pytest

from lifereserve.cli.main import parser

(COMMANDS,) = [action.choices for action in parser()._actions if action.dest == "command"]


@pytest.mark.parametrize("name", COMMANDS)
def test_every_argument_is_explained_and_the_example_is_understood(name):
    assert all(action.help for action in COMMANDS[name]._actions)
    text = COMMANDS[name].format_help()
    program, *words = shlex.split(text.split("example:\n")[1].splitlines()[0])
    assert (program, parser().parse_args(words).command) == ("lifereserve", name)
    assert "%%" not in text
