"""The parts of the passage of time, policy by policy, each from its own formula."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ... import sql
from ...actuarial.arrays import Floats, Ints
from ...actuarial.batches import batches
from ...actuarial.book import BATCH
from ...actuarial.projection.project import MonthCells
from ...actuarial.roll_forward import PolicyTime, RollForward
from ...engine.assumptions import BestEstimateAssumptions
from ...engine.contracts import read_contracts
from ...engine.job import Job
from ...tasks.value import best_estimate
from ...tasks.value.projection_groups import projection_groups

PolicyArrays = Mapping[str, Any]
AMOUNT_OF = {"charged": "premium", "bonus": "bonus"}
CEDED = [
    *(("original_share", amount) for amount in ("insured", "bonus", "premium")),
    *(("commission_share", amount) for amount in ("insured", "premium")),
    *((share, "insured") for share in ("risk_share", "risk_premium_share")),
]
"""The share and the amount of each of the projection's `CEDED_SUMS`."""


def split_time(con: sql.Connection, job: Job, day: object, measures: Sequence[str]) -> None:
    """Add to `lines`, `exposure` and `rolled`. `con` has the old run's contracts and cells."""
    travelled = con.execute(sql.query("movement/travelled", day=day)).fetchnumpy()
    policies = {name: np.asarray(column) for name, column in travelled.items()}
    contracts = read_contracts(con, job)
    ranges = "select basis, min(contract_id), max(contract_id) from contracts group by all"
    for basis, first, last in con.execute(ranges).fetchall():
        for ids, rows, contract in _batches(policies, np.arange(first, last + 1), BATCH):
            start = _time(rows, 0)
            _reserves(
                con,
                job,
                RollForward(contracts.take(ids - 1), job.bases[basis], contract, start),
                rows,
                "reserve_ceded" in measures,
            )
    if job.best_estimate and "best_estimate" in measures:
        _best_estimates(con, job, job.best_estimate, policies)


def _best_estimates(
    con: sql.Connection, job: Job, assumptions: BestEstimateAssumptions, policies: PolicyArrays
) -> None:
    from ...actuarial.projection.roll_forward import roll_forward  # which imports Numba

    forward = policies["rolls"] & (policies["month_1"] >= policies["month_0"])
    policies = {name: column[forward] for name, column in policies.items()}
    for group in projection_groups(con, job, assumptions):
        for ids, rows, contract in _batches(policies, group.ids, best_estimate.BATCH):
            index = np.searchsorted(group.ids, ids)
            amounts = [rows[name] for name in ("policies", "insured", "bonus", "premium")]
            ceded = [rows[share] * rows[amount] for share, amount in CEDED if job.treaties]
            amounts.append(np.reshape(ceded, (-1, len(contract))))
            sides = roll_forward(
                group.contracts.take(index),
                group.expected.take(index),
                MonthCells(contract, rows["month_0"], *amounts),
                rows["month_1"] - rows["month_0"],
                group.basis,
                group.assumed,
            )
            by_measure = dict(zip(("best_estimate", "best_estimate_ceded"), sides, strict=False))
            values = {measure: parts.pop("value") for measure, parts in by_measure.items()}
            nothing = {"best_estimate_ceded": np.zeros(len(contract))}
            sql.append(con, "rolled", {"number": rows["number"], **nothing, **values})
            lines = {n: {m: parts[n] for m, parts in by_measure.items()} for n in sides[0]}
            _store(con, rows["number"], lines)


def _batches(
    policies: PolicyArrays, ids: Ints, size: int
) -> Iterator[tuple[Ints, PolicyArrays, Ints]]:
    """Some of the contracts, their policies, and each policy's place among those contracts."""
    used = np.intersect1d(policies["contract_id"], ids)
    for batch in batches(used, policies["contract_id"], size):
        rows = {name: column[batch.rows] for name, column in policies.items()}
        yield used[batch.contracts], rows, batch.contract_of_row


def _time(rows: PolicyArrays, side: int) -> PolicyTime:
    return PolicyTime(
        *(rows[f"{name}_{side}"] for name in ("year", "fraction", "ahead", "on_anniversary"))
    )


def _reserves(
    con: sql.Connection, job: Job, rolling: RollForward, rows: PolicyArrays, reinsured: bool
) -> None:
    booked = [*job.booking.kinds, *["charged"] * (job.booking.reserve == "actual")]
    booked += ["bonus"] * ("bonus" in job.portfolio.optional_columns)
    parts = {kind: rolling.parts(kind, _time(rows, 1)) for kind in {"net", *booked}}
    measures = {"reserve_exact": ["net"], "reserve_booked": booked}
    lines = defaultdict[str, dict[str, Floats]](
        lambda: {measure: np.zeros(len(rows["insured"])) for measure in measures}
    )
    for measure, kinds in measures.items():
        for kind in kinds:
            amount = rows[AMOUNT_OF.get(kind, "insured")] * rows["rolls"]
            for name, unit in parts[kind].items():
                lines[name][measure] += amount * unit
    for amounts in lines.values() if reinsured else ():
        booked_amount = amounts["reserve_booked"] = amounts["reserve_booked"].round(6)
        amounts["reserve_ceded"] = (rows["original_share"] * booked_amount).round(6)
        amounts["reserve_retained"] = booked_amount - amounts["reserve_ceded"]
    _store(con, rows["number"], lines)

    exposed, strain = rows["exposed"], 0 * rows["insured"]
    if rows["died"].any():
        at_risk = rolling.at_risk.net.curve[rows["year_left"], rolling.contract]
        strain = rows["insured"] * rows["died"] * at_risk
    exposure = {
        "number": rows["number"],
        "expected_deaths": rows["policies"] * rolling.expected_deaths(exposed),
        "expected_strain": rows["insured"] * rolling.accrued(rolling.risk.net.curve, exposed),
        "strain": strain,
    }
    sql.append(con, "exposure", exposure)


def _store(con: sql.Connection, numbers: Ints, lines: Mapping[str, Mapping[str, Floats]]) -> None:
    parts = []
    for name, amounts in lines.items():
        if (moved := np.any([np.abs(x) > 1e-7 for x in amounts.values()], axis=0)).any():
            of_line = {measure: x[moved] for measure, x in amounts.items()}
            parts.append({"number": numbers[moved], "line": name, **of_line})
    if parts:
        sql.append(con, "lines", *parts)
