"""Every warning ends in a code, such as `[table-ends-early]`, that stays when its wording changes.

A project lists the codes that it has accepted as `known_warnings`. warning_codes.toml has them all.
"""

import re
import tomllib
from collections.abc import Mapping
from functools import cache
from pathlib import Path


@cache
def codes() -> dict[str, str]:
    """What each code means."""
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))


def coded(code: str, text: str) -> str:
    """A warning's text with its code. Whoever passes it on may add only to its start."""
    assert code in codes(), f"{code} is not in warning_codes.toml"
    return f"{text} [{code}]"


def code_of(warning: str) -> str:
    """The code, or nothing for a warning that was stored before there were codes."""
    match = re.search(r" \[([a-z0-9-]+)\]\Z", warning)
    return match[1] if match else ""


def add_warning(notes: dict[str, str], warning: str) -> None:
    """Add a coded warning to a table's or a curve's notes, which join all warnings in one text."""
    notes["warning"] = "; ".join([*warnings_in(notes), warning])


def warnings_in(notes: Mapping[str, str]) -> list[str]:
    """The warnings in the notes of a table or a curve, one by one, each ending in its code.

    What was stored before there were codes counts as one warning.
    """
    warnings, pieces = [], []
    for piece in notes["warning"].split("; ") if "warning" in notes else ():
        pieces.append(piece)
        if code_of(piece) in codes():
            warnings.append("; ".join(pieces))
            pieces = []
    return [*warnings, "; ".join(pieces)] if pieces else warnings
