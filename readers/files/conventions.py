"""The convention of numbers or dates, decided for a whole column and never value by value.

Each raw value is read under both conventions (decimal point or comma; day or month first). A value
that only one can read is evidence for it. Evidence for both is a contradiction, and no evidence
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
    """A column that can be read in two ways. The caller adds where the `raw_value` stands."""

    def __init__(self, message: str, raw_value: str = "") -> None:
        super().__init__(message)
        self.raw_value = raw_value


def choose(
    readings: Mapping[str, Mapping[str, T | None]], remedy: str, customary: bool = False
) -> str:
    """The convention that the raw values prove. If `customary`, the first needs no proof."""
    (first, a), (second, b) = readings.items()
    only_a = next((raw for raw in a if a[raw] is not None and b[raw] is None), None)
    only_b = next((raw for raw in a if b[raw] is not None and a[raw] is None), None)
    if only_a and only_b:
        raise Ambiguous(
            f"{only_a!r} and {only_b!r} are written in different ways; correct one, or {remedy}",
            only_b,
        )
    if only_b:
        return second
    if not (only_a or customary) and (raw := next((c for c in a if a[c] != b[c]), None)):
        raise Ambiguous(f"{raw!r} can mean {a[raw]} or {b[raw]}; {remedy}", raw)
    return first


def normal(raw_value: str) -> str:
    if not raw_value.isascii() and not SCRIPTS.search(raw_value):
        raw_value = unicodedata.normalize("NFKC", raw_value.translate(SIGNS))
    return raw_value.strip()
