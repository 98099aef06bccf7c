"""Actual against expected deaths and lapses, for setting assumptions."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ... import sql
from ...actuarial.arrays import Floats
from ...actuarial.basis import Basis
from ...actuarial.book import BATCH
from ...actuarial.contracts import Contracts
from ...actuarial.exposure import death_rates, force, interval, living, policy_years
from ...actuarial.projection.assumptions import by_year
from ...engine.job import Job
from ...tasks.value.projection_groups import projection_groups
from .accounts import Segment
from .stays import END, START, StayArrays, as_issued, by_basis, in_batches, moment, read_stays
from .trace import Movement

FIRST_YEARS = (1, 2, 3, 6, 11, 21)
"""Where the bands of policy years begin."""


def actual_to_expected(movement: Movement) -> dict[Segment | None, list[dict[str, Any]]]:
    """The rows of each segment, and under None those of the book, its ages and its policy years."""
    con = movement.con
    con.execute(
        "create table exposed_years (number int, event enum('deaths', 'lapses'), "
        "assumption enum('reserving_basis', 'best_estimate'), age int, policy_year int, "
        "exposure double, expected double, actual double, policies double, amount double)"
    )
    for side, job in movement.sides():
        movement.open_stays(side)
        with sql.appending(con) as append:
            _expose(con, append, job, read_stays(con, side), movement.estimated)
    by_segment = defaultdict[Segment | None, list[dict[str, Any]]](list)
    weights = {"count": "policies", "amount": "amount"}
    query = sql.query(
        "movement/actual_to_expected", latest_first=FIRST_YEARS[::-1], weights=weights
    )
    for row in sql.rows(con, query):
        segment = tuple(row["segment"]) if row["by"] == "segment" else None
        by_segment[segment].append(
            {name: row[name] for name in ("event", "assumption", "by")}
            | {"band": _band(row["by"], row["first"])}
            | {measure: _compared(row, measure) for measure in ("count", "amount")}
        )
    return by_segment


def _expose(
    con: sql.Connection, append: sql.Append, job: Job, stays: Sequence[StayArrays], estimated: bool
) -> None:
    """Without a best estimate, lapses are set against the reserving basis, which expects none."""
    for basis, contracts, rows in by_basis(con, job, stays):
        lapses = None if estimated else (0.0,)
        _add_years(append, "reserving_basis", contracts, basis, lapses, rows)
    if not (estimated and job.best_estimate and stays):
        return
    for group in projection_groups(con, job, job.best_estimate):
        assumed = group.assumed
        basis = Basis(assumed.table, 0.0, assumed.mortality_factor, products=group.basis.products)
        for ids, rows in in_batches(stays, group.ids, BATCH):
            index = np.searchsorted(group.ids, ids)
            contracts = replace(group.contracts.take(index), sex=group.expected.take(index).sex)
            _add_years(
                append, "best_estimate", as_issued(contracts, rows), basis, assumed.lapse, rows
            )


def _add_years(
    append: sql.Append,
    assumption: str,
    contracts: Contracts,
    basis: Basis,
    lapse: tuple[float, ...] | None,
    rows: StayArrays,
) -> None:
    term = contracts.term_months[rows["contract"]]
    cut = policy_years(moment(rows, START), moment(rows, END), term)
    stay, year, length = cut.stay, cut.year, cut.exposure()
    contract, years = rows["contract"][stay], int(year.max()) + 1
    alive = living(contracts)
    first_life = np.take_along_axis(contracts.entry_age, alive.argmax(axis=0)[None], 0)[0]
    common = {
        "number": rows["number"][stay],
        "assumption": assumption,
        "age": first_life[contract] + year,
        "policy_year": year + 1,
        "policies": rows["policies"][stay],
        "amount": (rows["insured"] + rows["bonus"])[stay],
    }

    def add(event: str, exposure: Floats, expected: Floats, times: Floats) -> None:
        figures = {"exposure": exposure, "expected": expected, "actual": cut.last * times[stay]}
        append("exposed_years", common | {"event": event} | figures)

    forces = np.sum([force(q) for q in death_rates(contracts, basis, years)], axis=0)
    add(
        "deaths",
        length * alive.sum(axis=0)[contract],
        length * forces[year, contract],
        rows["deaths"],
    )
    if lapse is not None:
        exposure = cut.exposure(before=contracts.lapses_until(basis)[contract] / 12)
        add("lapses", exposure, exposure * force(by_year(lapse, years))[year], rows["surrendered"])


def _band(by: str, first: int | None) -> str | None:
    if by not in ("age", "policy_year"):
        return None
    if first is None:
        return "not known"
    if by == "age":
        return f"{first} to {first + 9}"
    following = next((year for year in FIRST_YEARS if year > first), None)
    if following is None:
        return f"{first} and later"
    return str(first) + f" to {following - 1}" * (following > first + 1)


def _compared(row: Mapping[str, Any], measure: str) -> dict[str, Any]:
    figures = {name: row[f"{measure}_{name}"] for name in ("exposure", "actual", "expected")}
    actual, expected, variance = (
        float(row[f"{measure}_{name}"]) for name in ("actual", "expected", "variance")
    )
    if not (expected and variance):
        return figures | dict.fromkeys(["ratio", "lower", "upper"])
    lower, upper = interval(actual, expected, variance)
    return figures | {"ratio": actual / expected, "lower": lower, "upper": upper}
