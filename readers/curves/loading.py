"""A curve from its settings, with notes on how it was understood. Nothing is fitted here."""

import re
from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from math import expm1
from pathlib import Path
from typing import NamedTuple

from .. import limits
from ..errors import InputError
from ..files.grid import Grid, file_kind, read_grid
from ..settings.curves import CurveSettings
from ..tables.entries import Figure, Notes
from .dated import dated_points
from .eiopa import eiopa_points
from .maturities import read_maturities
from .plain import plain_points
from .points import POINTS
from .rates import as_shares, read_rates

FILE_BYTES = 20 * limits.MB
TODAY = re.compile(r"0+(?:[.,]0*)? ?[ymjYMJ]?")


class Spots(NamedTuple):
    maturities: tuple[float, ...]
    """In years, above 0 and strictly rising."""
    spots: tuple[float, ...]
    """Yearly compounded, as shares."""


def read_curve(
    name: str, settings: CurveSettings, files: Mapping[str, Path], day: date | None
) -> tuple[Spots, dict[str, str]]:
    """`files` maps each source to a readable copy, and `day` is the valuation date."""
    notes = Notes()
    if (source := settings.source) is None:
        notes["format"] = "flat rate"
        rate = Figure(f"curve {name!r}, `rate`", Decimal(str(settings.rate)))
        shares = as_shares([rate], settings.unit, notes)
        return Spots((1.0,), _yearly(shares, settings, notes)), notes
    grid = _open(files[source], source, settings)
    notes |= grid.notes
    label = f"{source}, sheet {notes['sheet']!r}" if "sheet" in notes else source
    points = (
        eiopa_points(grid, label, settings, day, notes)
        or dated_points(grid, label, settings, day, notes)
        or plain_points(grid, label, settings, notes)
    )
    if not 0 < len(points.rates) <= POINTS:
        raise InputError(
            f"{label}: has {len(points.rates):,} rates; give one curve with a row for each "
            f"maturity, within the limit of {POINTS:,} points"
        )
    if len(points.maturities) > 1 and TODAY.fullmatch(str(points.maturities[0].raw_value)):
        notes["maturity 0"] = "left out, as its rate discounts nothing"
        points = points._replace(maturities=points.maturities[1:], rates=points.rates[1:])
    maturities = read_maturities(points, settings)
    notes["maturities"] = f"{len(maturities):,}, from {maturities[0]:g} to {maturities[-1]:g} years"
    return Spots(maturities, _yearly(read_rates(points, settings, notes), settings, notes)), notes


def _yearly(rates: tuple[float, ...], settings: CurveSettings, notes: Notes) -> tuple[float, ...]:
    if settings.compounding != "continuous":
        return rates
    notes["compounding"] = "continuous, so a rate r is exp(r) − 1 a year"
    return tuple(map(expm1, rates))


def _open(path: Path, label: str, settings: CurveSettings) -> Grid:
    try:
        limits.check_size(path, label, FILE_BYTES, "keep only the curve that is needed")
        if settings.sheet is not None and file_kind(path) != "excel":
            raise InputError(f"{label}: this file is not a workbook; remove `sheet`")
        return read_grid(path, label, settings)
    except OSError as error:
        raise InputError(f"{label}: {error.strerror}; check the file") from None
