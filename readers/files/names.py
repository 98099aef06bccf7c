"""Comparing headers and codes as a person would."""

import re
import unicodedata
from collections.abc import Collection, Iterable

PADDING = " \t\r\n\f\u00a0\u2007\u2009\u202f\u3000\u200b\u200c\u200d\u200e\u200f\u2060\ufeff"
IGNORED = re.compile(r"[\s_\-\u00ad\u200b-\u2015\u202a-\u202e\u2060\u2212\ufeff]+")


def fold(text: str) -> str:
    """Text without case, spaces, underscores, hyphens or invisible characters, in one form."""
    return IGNORED.sub("", unicodedata.normalize("NFKC", text).casefold())


def count_names(headers: Iterable[str], names: Collection[str]) -> int:
    """How many of the folded `names` are among the headers."""
    return len(set(map(fold, headers)).intersection(names))
