"""A file's own totals and row counts, checked against its policies.

A total covers the policies since the top of the file, or since an earlier total or header, which
allows for subtotals at any depth. In a file that starts with a total, they cover those below.
"""

import re
from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from math import isqrt

from ... import sql
from ..errors import InputError
from ..files.currencies import split_currency
from ..files.numbers import parse_numbers
from .raw_value_meanings import is_missing
from .row_kinds import Row

SUMS = ("sum_insured", "sum_times_count", "sum_with_ids")
COUNTS = ("input_rows", "policies")
CENT = Decimal("0.01")


class _RunningSums:
    """What the policies add up to, from the top of the file to each row that sums them."""

    def __init__(self, con: sql.Connection) -> None:
        rows = sql.rows(con, sql.query("read/running_sums"))
        self.place = {row["stop"]: k for k, row in enumerate(rows, 1)}
        self.sums = {name: [0, *(row[name] for row in rows)] for name in rows[0] if name != "stop"}

    def above(self, row: Row, measure: str) -> Decimal:
        return Decimal(self.sums[measure][self.place[row.number]])

    def agrees(self, row: Row, figure: Decimal, measure: str, slack: Decimal, down: bool) -> bool:
        sums, here = self.sums[measure], self.place[row.number]
        sought = sums[here] + figure if down else sums[here] - figure
        low, high = (here + 1, len(sums)) if down else (0, here)
        nearest = bisect_left(sums, sought - slack, low, high)
        return nearest < high and sums[nearest] <= sought + slack


def check_totals(
    con: sql.Connection,
    others: Mapping[str, Sequence[Row]],
    label: str,
    headers: Mapping[str, str],
    factor: Decimal,
) -> dict[str, str]:
    """Stop if a total is wrong, and note one that cannot be checked. `factor` is 0.01 for cents."""
    totals, counts = others.get("total", ()), others.get("row count", ())
    if not totals and not counts:
        return {}
    running = _RunningSums(con)
    faults = [*_wrong_counts(running, counts), *_wrong_totals(running, totals, headers, factor)]
    if faults:
        remedy = "check that the file is complete, then correct or remove that row"
        raise InputError(*(f"{label}, {fault}; {remedy}" for fault in faults[:10]))
    unchecked = [
        row
        for row in totals
        if running.sums["unknown_sums"][-1]
        or not (row.has_figure("sum_insured") or is_missing(row.ours.get("sum_insured", "")))
    ]
    reason = "it or one of its sums insured is not a number"
    return {"total not checked": f"row {unchecked[-1].number}, since {reason}"} if unchecked else {}


def _wrong_counts(running: _RunningSums, rows: Sequence[Row]) -> Iterator[str]:
    for row in rows:
        stated = Decimal(row.stated_rows or 0)
        if not any(running.agrees(row, stated, name, Decimal(0), False) for name in COUNTS):
            above = running.above(row, "input_rows")
            yield f"row {row.number}: {row.text[:60]!r} does not match the {above:,} rows above"


def _wrong_totals(
    running: _RunningSums, rows: Sequence[Row], headers: Mapping[str, str], factor: Decimal
) -> Iterator[str]:
    if not rows or running.sums["unknown_sums"][-1]:
        return
    down = running.above(rows[0], "input_rows") == 0
    # Cents that were rounded row by row leave an error that grows with the root of their number.
    rounding = CENT * factor * isqrt(int(running.sums["input_rows"][-1]))

    def agrees(row: Row, raw: str, measures: Sequence[str]) -> bool:
        for figure in _possible_values(raw):
            whole = factor / 2 if figure == int(figure) else 0
            for measure in measures:
                amount = measure in SUMS
                value, slack = (figure * factor, rounding + whole) if amount else (figure, CENT)
                if any(running.agrees(row, value, measure, slack, way) for way in {False, down}):
                    return True
        return False

    for row in rows:
        claims = {"sum_insured": SUMS, "count": COUNTS}
        given = {name: row.ours[name] for name in claims if row.has_figure(name)}
        for name, raw in given.items():
            if not agrees(row, raw, claims[name]):
                measure = "sum_insured" if name == "sum_insured" else "policies"
                actual = running.sums[measure][-1] if down else running.above(row, measure)
                actual /= factor if name == "sum_insured" else 1
                yield (
                    f"row {row.number}, column {headers[name]}: the total {raw!r} is not the sum "
                    f"of the rows {'below' if down else 'above'}, which is {actual:,.2f}"
                )
        # A total that is not below its column, as in "Total: 150000", may be either.
        loose = re.findall(r"\d[\d.,']*", " ".join(row.ours.values()))
        if not given and len(loose) == 1 and not agrees(row, loose[0], (*SUMS, *COUNTS)):
            yield f"row {row.number}: the total {row.text[:60]!r} does not match the rows above"


def _possible_values(raw: str) -> set[Decimal]:
    """A total is often formatted unlike its column, so it may have either decimal mark."""
    number = split_currency(raw)[0]
    values = (parse_numbers([number], mark)[0][number] for mark in ".,")
    return {value for value in values if value is not None and abs(value) < 10**24}
