"""Comparing headers and codes as a person would."""

import re
import unicodedata

IGNORED = re.compile(r"[\s_\-\u00ad\u200b-\u2015\u202a-\u202e\u2060\u2212\ufeff]+")


def fold(text: str) -> str:
    """Text without case, spaces, underscores, hyphens or invisible characters, in one form."""
    return IGNORED.sub("", unicodedata.normalize("NFKC", text).casefold())
