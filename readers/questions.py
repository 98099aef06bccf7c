"""Questions: where an input can be read in two ways, and only a setting can say which.

A reader that meets one notes it, and goes on with the plainest reading. All of a project's
questions are then asked together, before anything is valued. A stored run is not asked again.
"""

from collections.abc import Mapping

QUESTIONS = "questions"
"""The key under which the notes on a file hold its questions, one on each line."""


def ask(notes: dict[str, str], question: str) -> None:
    """Add a question to the notes on a file. It names its place, and the setting to add."""
    notes[QUESTIONS] = "\n".join([*questions_in(notes), question.replace("\n", " ")])


def questions_in(notes: Mapping[str, str]) -> list[str]:
    return notes[QUESTIONS].split("\n") if QUESTIONS in notes else []
