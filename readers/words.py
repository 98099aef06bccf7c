"""The vocabulary of `words.toml`."""

import re
import tomllib
from functools import cache
from pathlib import Path

from .files.names import fold

LONGEST = 200
"""A longer text is no header or code."""


@cache
def _sections() -> dict[str, dict[str, list[str]]]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))


def words(key: str) -> str:
    """An entry such as `curve.years`, as the alternatives of a regular expression."""
    section, name = key.split(".")
    return "|".join(_sections()[section][name])


@cache
def _pattern(key: str) -> re.Pattern[str]:
    return re.compile(f"(?:{words(key)})")


def means(key: str, text: str) -> bool:
    """Whether a whole text is one of an entry's words."""
    return len(text) <= LONGEST and bool(_pattern(key).fullmatch(fold(text)))


def meaning(section: str, text: str, among: tuple[str, ...]) -> str | None:
    """The first of these entries of a section that a text means."""
    return next((n for n in among if means(f"{section}.{n}", text)), None)


def mentions(key: str, text: str) -> bool:
    """Whether one of an entry's words stands anywhere in a text."""
    return bool(_pattern(key).search(fold(text)))
