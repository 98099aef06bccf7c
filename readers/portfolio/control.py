"""A file of control totals: lines of a name and a figure, a header above one row, or JSON."""

import json
import re
from decimal import Decimal
from itertools import pairwise, zip_longest
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..files.conventions import Ambiguous
from ..files.encodings import decode
from ..files.grid import file_kind, read_grid
from ..files.names import fold
from ..files.numbers import parse_numbers
from ..settings.common import FileSettings
from ..settings.faults import parse_settings
from ..settings.portfolio import ControlSettings
from .staged import cell_text

NAMES = {fold(name): name for name in ControlSettings.model_fields}
ASSIGNMENT = re.compile(r"""["']?([\w -]++)["']?\s*+[=:]\s*+["']?(.*?)["']?""")
FIGURE = r"(?!\d\d\.\d\d\.\d{4}$)\d[\d.,'_ ]*"
REMEDY = "write lines such as `rows = 10000` and `sum_insured = 123456789.00`"


def read_control(path: Path, label: str, decimal: str | None) -> ControlSettings:
    """`decimal` is the portfolio's mark, which counts where the figures leave a doubt."""
    totals: dict[str, Any] = {}
    for row, key, cell in _entries(path, label):
        place = f"{label}, row {row}, {key[:60]}"
        name = NAMES.get(fold(key))
        if name is None and not re.fullmatch(FIGURE, cell_text(cell)):
            continue  # such as a date or a file's name
        if name is None or name in totals:
            raise InputError(f"{place}: give each of {', '.join(NAMES.values())} at most once")
        if isinstance(cell, str):
            cell = _number(cell.replace("_", ""), place, decimal, whole=name != "sum_insured")
        totals[name] = cell
    if not totals:
        raise InputError(f"{label}: there is no total; {REMEDY}")
    return parse_settings(ControlSettings, totals, label)


def _entries(path: Path, label: str) -> list[tuple[int, str, Any]]:
    if file_kind(path) == "text":
        text = decode(path.read_bytes(), label)[0]
        if text.lstrip().startswith("{"):
            try:
                return [(1, key, x) for key, x in json.loads(text, parse_float=Decimal).items()]
            except (ValueError, RecursionError) as error:
                raise InputError(f"{label}: not valid JSON ({error}); {REMEDY}") from None
        lines = enumerate((line.partition("#")[0].strip() for line in text.splitlines()), 1)
        found = [(row, ASSIGNMENT.fullmatch(line)) for row, line in lines if line]
        if all(match for _, match in found):
            return [(row, match[1].rstrip(), match[2]) for row, match in found if match]
    rows = read_grid(path, label, FileSettings(), NAMES).rows
    for (_, keys), (row, cells) in pairwise(rows):
        named = [k for k, key in enumerate(keys) if fold(cell_text(key)) in NAMES]
        if named and (named != [0] or len(keys) == 1 or not re.match(r"\d", cell_text(keys[1]))):
            if row != rows[-1][0]:
                raise InputError(
                    f"{label}, row {rows[-1][0]}: give one row below the header; {REMEDY}"
                )
            pairs = zip_longest(keys, cells, fillvalue="")
            return [(row, cell_text(key), cell) for key, cell in pairs]
    return [(row, cell_text(cells[0]), [*cells, ""][1]) for row, cells in rows]


def _number(cell: str, place: str, decimal: str | None, whole: bool) -> Decimal:
    try:
        number = parse_numbers([cell])[0][cell]
    except Ambiguous as error:
        if not (whole or decimal):
            raise InputError(f"{place}: {error}") from None
        number = parse_numbers([cell], ",."["," in cell] if whole else decimal)[0][cell]
    if number is None:
        raise InputError(f"{place}: {cell[:60]!r} is not a number; {REMEDY}")
    return number
