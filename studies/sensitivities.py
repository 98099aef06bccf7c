"""The book's net reserve at other rates of interest, also by Lah's formula, and other mortality.

`reserve_held` keeps today's premiums, as a change of basis on business in force does.
`reserve_exact` recomputes them, which makes them absorb most of the change.
"""

from collections import defaultdict
from copy import copy
from dataclasses import replace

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

Sums = defaultdict[str, float]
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


def study(inputs: StudyInputs, con: sql.Connection) -> None:
    """Create `interest_sensitivity` and `mortality_sensitivity`."""
    interest: list[ResultRows] = []
    mortality: list[ResultRows] = []
    for name, books in inputs.by_basis.items():
        (anchors, wanted), basis = inputs.rates[name], inputs.bases[name]
        low, high = sorted(anchors)
        rates = {rate: Sums(float) for rate in sorted(set(wanted))}
        epsilons = {epsilon: Sums(float) for epsilon in sorted(set(inputs.epsilons))}
        for book in books:
            _add_book(book, rates, epsilons, (low, high), book.basis.interest - basis.interest)
        for rate, sums in rates.items():
            in_domain = between_anchors(2, rate, low, high) and not np.isnan(sums["reserve_exact"])
            sums["error"] = sums["reserve_lah"] - sums["reserve_exact"]
            unbounded = {} if in_domain else dict.fromkeys(["error_bound", "held_bound"], np.nan)
            labels = {"basis": name, **rate_columns(rate, low, high), "in_domain": in_domain}
            interest.append({**labels, **sums, **unbounded})
        for epsilon, sums in epsilons.items():
            force = force_columns(basis, replace(basis, epsilon=epsilon), inputs.year)
            mortality.append({"basis": name, "epsilon": epsilon, **sums, **force})
    optional_columns = floats(" ".join(inputs.optional_reserves))
    publish(con, "interest_sensitivity", INTEREST | optional_columns, interest)
    publish(con, "mortality_sensitivity", MORTALITY | optional_columns, mortality)


def _add_book(
    book: BasisBook,
    rates: dict[float, Sums],
    epsilons: dict[float, Sums],
    anchors: tuple[float, float],
    lead: float,
) -> None:
    """Policies with a rate of their own keep their `lead` over the basis's, up to the limits.

    Their anchors move as far as their rate does, so that it keeps its place between them.
    """
    for _, batch in book.batches_by_kind():
        today = Valuation(batch.contracts, book.basis)
        paid = batch.cells.in_advance(today)
        # Costs bear only on a premium that is refunded, and on the actual reserve.
        costs = book.basis.expenses if today.has_refunds or len(batch.cells.premium) else None
        for rate, sums in rates.items():
            interest = round(rate + lead, 10) if lead else rate
            interest = min(max(interest, LOWEST_INTEREST), HIGHEST_INTEREST)
            exact, moved = (
                today.on(replace(book.basis, interest=interest, expenses=costs)),
                interest - rate,
            )
            _revalue(sums, batch.cells, exact, paid, today)
            _by_lah(sums, batch, exact, paid, today, (anchors[0] + moved, anchors[1] + moved))
        for epsilon, sums in epsilons.items():
            stressed = today.on(replace(book.basis, epsilon=epsilon, expenses=costs))
            _revalue(sums, batch.cells, stressed, batch.cells.in_advance(stressed), today)


def _revalue(
    sums: Sums, cells: Cells, stressed: Valuation, paid: PresentValues, today: Valuation
) -> None:
    recomputed, held = cells.net_reserves(stressed, paid, stressed.premiums, today.premiums)
    sums["reserve_exact"] += recomputed.sum()
    sums["reserve_held"] += held.sum()
    if len(cells.bonus):
        sums["reserve_bonus"] += cells.of("bonus").reserve(stressed, stressed.bonus).sum()
    if len(cells.premium):
        charged = copy(stressed)
        charged.premiums = today.premiums
        sums["reserve_actual"] += cells.actual_reserve(charged).sum()


def _by_lah(
    sums: Sums,
    batch: Book,
    exact: Valuation,
    paid: PresentValues,
    today: Valuation,
    anchors: tuple[float, float],
) -> None:
    cells, lah = batch.cells, interpolate(batch, exact.basis, anchors, exact)
    size = (cells.weight_start + cells.weight_end) * (1 + cells.start(exact.insured(exact.now)))
    recomputed, held = cells.net_reserves(
        lah.valuation, paid, lah.valuation.premiums, today.premiums
    )
    sums["reserve_lah"] += recomputed.sum()
    sums["reserve_held_lah"] += held.sum()
    sums["error_bound"] += (lah.error_bound + ROUNDING * size).sum()
    sums["held_bound"] += (lah.held_bound(today.premiums, cells.contract) + ROUNDING * size).sum()
