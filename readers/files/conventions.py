"""The convention of numbers or dates, decided for a whole column and never cell by cell.

Each cell is read under both conventions (decimal point or comma; day or month first). A cell that
only one of them can read is evidence for it. Evidence for both is a contradiction, and no evidence
is an ambiguity unless the two readings agree. In either case the user is asked.
"""

import re
import unicodedata
from collections.abc import Mapping
from typing import TypeVar

from ..errors import InputError

T = TypeVar("T")
SIGNS = str.maketrans("−–’‘ʼ`", "--''''", "\u200b\u200c\u200d\u200e\u200f\u2060\ufeff")
SCRIPTS = re.compile("[²³¹\u2070-\u209f]")  # 10² must not be normalised to 102


class Ambiguous(InputError):
    """A column that can be read in two ways. The caller adds where `cell` stands."""

    def __init__(self, message: str, cell: str = "") -> None:
        super().__init__(message)
        self.cell = cell


def choose(
    readings: Mapping[str, Mapping[str, T | None]], remedy: str, customary: bool = False
) -> str:
    """The convention that the cells prove. If `customary`, the first needs no proof."""
    (first, a), (second, b) = readings.items()
    only_a = next((cell for cell in a if a[cell] is not None and b[cell] is None), None)
    only_b = next((cell for cell in a if b[cell] is not None and a[cell] is None), None)
    if only_a and only_b:
        raise Ambiguous(
            f"{only_a!r} and {only_b!r} are written in different ways; correct one, or {remedy}",
            only_b,
        )
    if only_b:
        return second
    if not (only_a or customary) and (cell := next((c for c in a if a[c] != b[c]), None)):
        raise Ambiguous(f"{cell!r} can mean {a[cell]} or {b[cell]}; {remedy}", cell)
    return first


def normal(cell: str) -> str:
    if not cell.isascii() and not SCRIPTS.search(cell):
        cell = unicodedata.normalize("NFKC", cell.translate(SIGNS))
    return cell.strip()
