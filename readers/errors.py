"""The errors that a user can mend, and how their texts are shown."""

import os
import re
from collections.abc import Iterable
from difflib import get_close_matches

PLACE = re.compile(r"(\S.*?): ")
"""The start of a fault. An indented line has no place, and nor has any line but the first."""


class Lines(str):
    """A fault that takes several lines. In any other, a line break is a part of a user's text."""

    @classmethod
    def of(cls, *lines: str) -> "Lines":
        return cls("\n".join(map(printable, lines)))


def lines_of(fault: str) -> list[str]:
    return fault.split("\n") if isinstance(fault, Lines) else [printable(fault)]


class InputError(ValueError):
    """Faults in a user's files or settings. Each names its place, its cause and a remedy.

    A fault reads "PLACE: what is wrong". Servers are told the place, so that never quotes a cell.
    """

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(line for fault in self.faults for line in lines_of(fault))


class ConfigError(InputError):
    """Faults that were found in the configuration alone, and so quote no cell."""


class CheckFailed(RuntimeError):
    """A check on our own arithmetic has failed outside a run. Each argument is one line."""

    def __str__(self) -> str:
        return "\n".join(map(printable, self.args))


class RunError(RuntimeError):
    """Something other than the input stops a run. It has the cause and a remedy, and no cell."""


def without_cells(error: Exception) -> Exception:
    """The error as a server may be told of it. Only text that is known to hold no cell stays."""
    if isinstance(error, ConfigError | RunError):
        return type(error)(*error.args)
    if isinstance(error, InputError):
        places = [found[1] for fault in error.faults if (found := PLACE.match(fault))]
        return InputError(
            *(f"{place}: needs attention" for place in dict.fromkeys(places)),
            "The input was refused. The whole message may quote cells, and is not sent here. "
            "`lifereserve check` shows it, or else `lifereserve run` in a terminal",
        )
    code = error.errno if isinstance(error, OSError) else None
    return RunError(
        f"{type(error).__name__}{f' ({os.strerror(code)})' if code else ''}. Its message may "
        "quote cells, and is not sent here. `lifereserve run` shows it in a terminal"
    )


def printable(line: object) -> str:
    """A line that may hold users' text, with nothing that a terminal obeys, not even a newline."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(line))


def require_unicode(text: str, name: str) -> None:
    """Refuse an argument with bytes that are not UTF-8, which no report or workbook could hold."""
    if text != text.encode(errors="replace").decode():
        raise InputError(f"{name}: is not valid UTF-8; type it again in a UTF-8 terminal")


def suggest(word: str, known: Iterable[str]) -> str:
    """A remedy for an unknown name: the nearest known one, or else all of them."""
    names = list(known)
    if nearest := get_close_matches(word.lower(), names, n=1):
        return f"did you mean {nearest[0]!r}?"
    return f"use one of: {', '.join(names)}"
