"""The book's net reserve at other rates of interest, also by Lah's formula, and other mortality.

`reserve_held` keeps today's premiums, as a change of basis on business in force does.
`reserve_exact` recomputes them, which makes them absorb most of the change.
"""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from .. import sql
from ..actuarial.basis import HIGHEST_INTEREST, LOWEST_INTEREST
from ..actuarial.book import Book, Cells
from ..actuarial.cash_flows import PresentValues
from ..actuarial.lah_reserves import interpolate
from ..actuarial.reserves import Valuation
from .inputs import BasisBook, StudyInputs
from .lah import RATES, between_anchors, rate_columns
from .results import ResultRows, floats, publish
from .zwinggi import force_columns

ROUNDING = 1e-10
"""The rounding error allowed, as a share of the sums insured and their present values."""

Sums = dict[str, float]
INTEREST = (
    {"basis": str}
    | RATES
    | floats("reserve_exact reserve_lah error error_bound")
    | {"in_domain": bool}
    | floats("reserve_held reserve_held_lah held_bound")
)
MORTALITY = (
    {"basis": str}
    | floats("epsilon reserve_exact force_ratio force_error")
    | {"in_domain": bool, "reserve_held": float}
)


class Stressed(NamedTuple):
    """The sums of some policies on a basis, by rate of interest and by ε."""

    basis: str
    rates: dict[float, Sums]
    epsilons: dict[float, Sums]


def study(inputs: StudyInputs, con: sql.Connection, by_batch: Sequence[Stressed]) -> None:
    """Create `interest_sensitivity` and `mortality_sensitivity`."""
    interest: list[ResultRows] = []
    mortality: list[ResultRows] = []
    for name, batches in groupby(by_batch, lambda batch: batch.basis):
        (low, high), basis = sorted(inputs.rates[name].anchors), inputs.bases[name]
        _, rates, epsilons = zip(*batches, strict=True)
        for rate, sums in _added_up(rates).items():
            in_domain = between_anchors(2, rate, low, high) and not np.isnan(sums["reserve_exact"])
            sums["error"] = sums["reserve_lah"] - sums["reserve_exact"]
            unbounded = {} if in_domain else dict.fromkeys(["error_bound", "held_bound"], np.nan)
            labels = {"basis": name, **rate_columns(rate, low, high), "in_domain": in_domain}
            interest.append({**labels, **sums, **unbounded})
        for epsilon, sums in _added_up(epsilons).items():
            force = force_columns(basis, replace(basis, epsilon=epsilon), inputs.year)
            mortality.append({"basis": name, "epsilon": epsilon, **sums, **force})
    optional_columns = floats(" ".join(inputs.optional_reserves))
    publish(con, "interest_sensitivity", INTEREST | optional_columns, interest)
    publish(con, "mortality_sensitivity", MORTALITY | optional_columns, mortality)


def _added_up(by_batch: Sequence[dict[float, Sums]]) -> dict[float, Sums]:
    return {
        stress: {name: sum(batch[stress][name] for batch in by_batch) for name in sums}
        for stress, sums in by_batch[0].items()
    }


def batches(book: BasisBook) -> Iterator[BasisBook]:
    return book.batches_by_kind()


def of_batch(inputs: StudyInputs, book: BasisBook) -> Stressed:
    """Policies with a rate of their own keep their lead over the basis's, up to the limits.

    Their anchors move as far as their rate does, so that it keeps its place between them.
    """
    (anchors, wanted), batch = inputs.rates[book.name], book.book
    today = Valuation(batch.contracts, book.basis)
    lead = book.basis.interest - inputs.bases[book.name].interest
    paid, sums = batch.cells.in_advance(today), Stressed(book.name, {}, {})
    # Costs bear only on a premium that is refunded, and on the actual reserve.
    costs = book.basis.expenses if today.has_refunds or len(batch.cells.premium) else None
    for rate in sorted(set(wanted)):
        interest = round(rate + lead, 10) if lead else rate
        interest = min(max(interest, LOWEST_INTEREST), HIGHEST_INTEREST)
        exact = today.on(replace(book.basis, interest=interest, expenses=costs))
        low, high = (anchor + (interest - rate) for anchor in sorted(anchors))
        sums.rates[rate] = _revalue(batch.cells, exact, paid, today)
        sums.rates[rate] |= _by_lah(batch, exact, paid, today, (low, high))
    for epsilon in sorted(set(inputs.epsilons)):
        stressed = today.on(replace(book.basis, epsilon=epsilon, expenses=costs))
        ahead = batch.cells.in_advance(stressed)
        sums.epsilons[epsilon] = _revalue(batch.cells, stressed, ahead, today)
    return sums


def _revalue(cells: Cells, stressed: Valuation, paid: PresentValues, today: Valuation) -> Sums:
    recomputed, held = cells.net_reserves(stressed, paid, stressed.premiums, today.premiums)
    sums = {"reserve_exact": recomputed.sum(), "reserve_held": held.sum()}
    if len(cells.bonus):
        sums["reserve_bonus"] = cells.of("bonus").reserve(stressed, stressed.bonus).sum()
    if len(cells.premium):
        charged = copy(stressed)
        charged.premiums = today.premiums
        sums["reserve_actual"] = cells.actual_reserve(charged).sum()
    return sums


def _by_lah(
    batch: Book,
    exact: Valuation,
    paid: PresentValues,
    today: Valuation,
    anchors: tuple[float, float],
) -> Sums:
    cells, lah = batch.cells, interpolate(batch, exact.basis, anchors, exact)
    size = (cells.weight_start + cells.weight_end) * (1 + cells.start(exact.insured(exact.now)))
    recomputed, held = cells.net_reserves(
        lah.valuation, paid, lah.valuation.premiums, today.premiums
    )
    return {
        "reserve_lah": recomputed.sum(),
        "reserve_held_lah": held.sum(),
        "error_bound": (lah.error_bound + ROUNDING * size).sum(),
        "held_bound": (lah.held_bound(today.premiums, cells.contract) + ROUNDING * size).sum(),
    }
