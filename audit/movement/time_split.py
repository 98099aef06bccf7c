"""The parts of the passage of time, policy by policy, each from its own formula."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ... import sql
from ...actuarial.arrays import Floats
from ...actuarial.booked import BookedPolicies
from ...actuarial.projection.project import MonthCells, ceded_sums
from ...actuarial.reserves import Valuation
from ...actuarial.roll_forward import RollForward
from ...engine.assumptions import BestEstimateAssumptions
from ...engine.job import Job
from ...tasks.value.projection_groups import BATCH, projection_groups
from .stays import END, START, StayBatch, append_amounts, by_basis, in_batches, moment, read_stays


def split_time(con: sql.Connection, job: Job, measures: Sequence[str]) -> None:
    """Add to `lines` and `rolled`. `con` has the old run's contracts, cells and stays."""
    with sql.appending(con) as append:
        for batch in by_basis(con, job, read_stays(con, "old", "rolls")):
            _reserves(append, job, batch, "reserve_ceded" in measures)
        if job.best_estimate and "best_estimate" in measures:
            _best_estimates(con, append, job, job.best_estimate)


def _best_estimates(
    con: sql.Connection, append: sql.Append, job: Job, assumptions: BestEstimateAssumptions
) -> None:
    from ...actuarial.projection.roll_forward import roll_forward  # which imports Numba

    stays = read_stays(con, "old", "rolls and month_1 >= month_0")
    for group in projection_groups(con, job, assumptions):
        for ids, rows in in_batches(stays, group.ids, BATCH):
            index, contract = np.searchsorted(group.ids, ids), rows["contract"]
            ceded = ceded_sums(rows) if job.treaties else {}
            sides = roll_forward(
                group.contracts.take(index),
                group.expected.take(index),
                MonthCells.of({**rows, **ceded, "month": rows["month_0"]}),
                rows["month_1"] - rows["month_0"],
                group.basis,
                group.assumed,
            )
            by_measure = dict(zip(("best_estimate", "best_estimate_ceded"), sides, strict=False))
            values = {measure: parts.pop("value") for measure, parts in by_measure.items()}
            nothing = {"best_estimate_ceded": np.zeros(len(contract))}
            append("rolled", {"number": rows["number"], **nothing, **values})
            lines = {n: {m: parts[n] for m, parts in by_measure.items()} for n in sides[0]}
            append_amounts(append, "lines", "line", rows["number"], lines)


def _reserves(append: sql.Append, job: Job, batch: StayBatch, reinsured: bool) -> None:
    rows, valuation = batch.rows, Valuation(batch.contracts, batch.basis)
    rolling = RollForward(valuation, rows["contract"], moment(rows, START))
    end = rolling.at(moment(rows, END))
    held = (rows[name] for name in ("contract", "insured", "bonus", "premium", "policies"))
    booked = BookedPolicies(valuation, job.booked, *held).chosen
    parts = {kind: rolling.parts(kind, end) for kind in {"net", *dict(booked)}}
    measures = {"reserve_exact": [("net", rows["insured"])], "reserve_booked": booked}
    lines = defaultdict[str, dict[str, Floats]](
        lambda: {measure: np.zeros(len(rows["insured"])) for measure in measures}
    )
    for measure, holdings in measures.items():
        for kind, amount in holdings:
            for name, unit in parts[kind].items():
                lines[name][measure] += amount * unit
    for amounts in lines.values() if reinsured else ():
        booked_amount = amounts["reserve_booked"] = amounts["reserve_booked"].round(6)
        amounts["reserve_ceded"] = (rows["original_share"] * booked_amount).round(6)
        amounts["reserve_retained"] = booked_amount - amounts["reserve_ceded"]
    append_amounts(append, "lines", "line", rows["number"], lines)
