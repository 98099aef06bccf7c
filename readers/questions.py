"""Questions: where an input can be read in two ways, and only a setting can say which.

A reader that meets one notes it, and goes on with the plainest reading. All of a project's
questions are then asked together, before anything is valued. A stored run is not asked again.
"""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager

from .errors import InputError

QUESTIONS = "questions"
"""The key under which the notes on a file hold its questions, one on each line."""


def ask(notes: dict[str, str], question: str) -> None:
    """Add a question to the notes on a file. It names its place, and the setting to add."""
    notes[QUESTIONS] = "\n".join([*questions_in(notes), question.replace("\n", " ")])


def questions_in(notes: Mapping[str, str]) -> list[str]:
    return notes[QUESTIONS].split("\n") if QUESTIONS in notes else []


@contextmanager
def along_with(questions: Iterable[str]) -> Iterator[None]:
    """If a fault stops the block, ask the questions that have been met so far as well."""
    try:
        yield
    except InputError as error:
        raise InputError(*dict.fromkeys([*questions, *error.faults])) from None


def as_toml(given: str | list[str]) -> str:
    """A user's text, or a list of them, as it can be pasted into a configuration."""
    text = json.dumps(given, ensure_ascii=False)
    return "".join(c if c.isprintable() else f"\\U{ord(c):08X}" for c in text)
