"""A curve's rates as shares.

0.5 can be half a percent or fifty, so figures are taken for shares by default only in the range
of usual rates. A heading in percent settles the question only if they cannot be shares, because a
workbook shows 0.12 as 12% and people head it so.
"""

from decimal import Decimal

from ..errors import InputError
from ..settings.curves import CurveSettings
from ..tables.entries import DIVISORS, Figure, Notes, refuse, warn
from .points import Points, every_figure

LOWEST, HIGHEST = Decimal("-0.1"), Decimal("0.6")
USUAL = Decimal("-0.02"), Decimal("0.1")
SPIKE = 0.01


def read_rates(points: Points, settings: CurveSettings, notes: Notes) -> tuple[float, ...]:
    figures, sign = every_figure(points.rates, "rate", settings.decimal, notes)
    unit: str | None = settings.unit
    peak = max(figures, key=lambda figure: abs(figure.value))
    small = bool(peak.value) and _unusual(figures) is None
    if sign and unit not in (None, sign):
        raise InputError(f"{peak.place}: the cells are marked as {sign}; remove `unit`")
    shares_fit = bool(peak.value) and all(LOWEST <= value <= HIGHEST for _, value in figures)
    if not sign and shares_fit and unit is None and points.unit == "percent":
        raise InputError(f"{peak.place}: a heading says percent, but {_question(peak.value)}")
    if not sign and small and unit == "percent":
        warn(
            notes,
            "curve-spike",
            f"{peak.place}: the largest rate is only {peak.value}%; if the figures are decimals "
            '(0.03 for 3%) set `unit` to "share", and if not, write them with a % sign',
        )
    shares = as_shares(figures, sign or unit or points.unit, notes)
    for figure, before, rate, after in zip(
        figures[1:], shares, shares[1:], shares[2:], strict=False
    ):
        if not min(before, after) - SPIKE <= rate <= max(before, after) + SPIKE:
            warn(
                notes,
                "curve-spike",
                f"{figure.place}: {rate:.3%} stands between {before:.3%} and {after:.3%}; "
                "check the cell and its unit",
            )
            break
    return shares


def as_shares(figures: list[Figure], unit: str | None, notes: Notes) -> tuple[float, ...]:
    if unit is None and (unusual := _unusual(figures)):
        values = [figure.value for figure in figures]
        falling = len(values) > 1 and values == sorted(values, reverse=True)
        hint = "; if these are discount factors, give spot rates in their place"
        factors = falling and values[-1] > 0 and 0.9 < values[0] <= 1
        raise InputError(f"{unusual.place}: {_question(unusual.value)}{hint if factors else ''}")
    notes["unit"] = unit = unit or "share"
    shares = [value / DIVISORS.get(unit, 1) for _, value in figures]
    refuse(
        f"{place}: {float(share) * 100:g}% is beyond the limits of {LOWEST:.0%} to {HIGHEST:.0%}; "
        "correct it, or check `unit`"
        for (place, _), share in zip(figures, shares, strict=True)
        if not LOWEST <= share <= HIGHEST
    )
    return tuple(map(float, shares))


def _unusual(figures: list[Figure]) -> Figure | None:
    return next((figure for figure in figures if not USUAL[0] <= figure.value <= USUAL[1]), None)


def _question(value: Decimal) -> str:
    number = float(value)
    return (
        f'{number:g} can mean {number:g}% or {number * 100:g}%; set `unit` to "percent" or "share"'
    )
