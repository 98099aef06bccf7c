"""What a header or a title says that figures are, and in which unit. The words are in words.toml.

Callers go through a column's texts from the nearest outwards, so a header outranks a title.
"""

import re
from collections.abc import Iterable
from functools import cache
from typing import Literal, TypeAlias

from ..settings.tables import Unit
from ..words import means, mentions, words

Quantity: TypeAlias = Literal["qx", "probability", "mx", "rate", "lx", "lived", "other"]
"""`qx` is the actuary's name and `probability` a phrase for it. A `rate` may be q or m."""

# By the entries of words.toml. The first that a text says decides.
QUANTITIES: dict[str, Quantity] = {
    "error": "other",
    "qx": "qx",
    "probability": "probability",
    "mx": "mx",
    "q": "qx",
    "rate": "rate",
    "other": "other",
    "lx": "lx",
}
SCALES: tuple[Unit, ...] = ("per-100000", "per-mille", "percent")


def says(entry: str, text: str) -> str:
    """The first words of a text as it is written that an entry of `[table]` has, if any."""
    match = _pattern(entry).search(text)
    return match[0] if match else ""


@cache
def _pattern(entry: str) -> re.Pattern[str]:
    return re.compile(re.sub(r"(?<!\[) ", r"[\\s_]*+", words(f"table.{entry}")), re.IGNORECASE)


def quantity(text: str) -> Quantity | None:
    named = next((quantity for entry, quantity in QUANTITIES.items() if says(entry, text)), None)
    return "other" if named != "mx" and means("table.other_symbol", text) else named


def column_quantities(headers: list[list[str]]) -> list[Quantity | None]:
    """What each column is called. Lx is the years lived in a file that has the survivors lx."""
    texts = [" ".join(header) for header in headers]
    quantities = [(quantity(text), bool(says("lived", text))) for text in texts]
    survivors = ("lx", False) in quantities
    return ["lived" if name == "lx" and lived and survivors else name for name, lived in quantities]


def stated_quantity(texts: Iterable[str]) -> tuple[Quantity | None, str]:
    """The nearest clear statement of q, m or survivors, and the text that makes it."""
    for text in texts:
        if (stated := quantity(text)) in ("qx", "probability", "mx", "lx"):
            return stated, text
    return None, ""


def header_scale(header: str) -> Unit | None:
    """The scale in a column's own header, where a bare 1000 can mean nothing else."""
    if mentions("table.thousand", header) or mentions("table.per-mille", header):
        return "per-mille"
    return "percent" if mentions("table.percent", header) else None


def stated_scale(texts: Iterable[str]) -> Unit | None:
    """The scale in the nearest text that has any, unless that text has several."""
    for text in texts:
        if scales := [unit for unit in SCALES if mentions(f"table.{unit}", text)]:
            return scales[0] if len(scales) == 1 else None
    return None
