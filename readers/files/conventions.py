"""The format of numbers or dates, which a whole column picks from a list, and never a single cell.

A format fits if it reads every raw value that any of them can read. If none fits, or those that fit
read a value differently, the user is asked.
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


def pick(
    readings: Mapping[str, Mapping[str, T | None]], setting: str, customary: bool = False
) -> str:
    """`readings` has each raw value's meaning under each format, or None where it has none.

    `setting` is the one that names a format. If `customary`, the first that fits needs no proof.
    """

    def remedy(formats: Mapping[str, object]) -> str:
        return f"set `{setting}` to " + " or ".join(f'"{name}"' for name in formats)

    fitting, evidence = readings, ""
    raw_values = list(next(iter(readings.values())))
    for raw in raw_values:
        able = {name: read for name, read in fitting.items() if read[raw] is not None}
        if able and len(able) < len(fitting):
            fitting, evidence = able, raw
        elif not able and any(read[raw] is not None for read in readings.values()):
            ways = f"{evidence!r} and {raw!r} are written in different ways"
            raise Ambiguous(f"{ways}; correct one, or {remedy(readings)}", raw)
    for raw in raw_values if len(fitting) > 1 and not customary else ():
        if len(meanings := dict.fromkeys(read[raw] for read in fitting.values())) > 1:
            raise Ambiguous(
                f"{raw!r} can mean {' or '.join(map(str, meanings))}; {remedy(fitting)}", raw
            )
    return next(iter(fitting))


def normal(raw_value: str) -> str:
    if not raw_value.isascii() and not SCRIPTS.search(raw_value):
        raw_value = unicodedata.normalize("NFKC", raw_value.translate(SIGNS))
    return raw_value.strip()
