"""The book's net reserve at other rates of interest, also by Lah's formula, and other mortality.

`reserve_held` keeps today's premiums, as a change of basis on business in force does.
`reserve_exact` recomputes them, which makes them absorb most of the change.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .. import sql
from ..actuarial.arrays import Floats
from ..actuarial.book import Book
from ..actuarial.lah_reserves import interpolate
from ..actuarial.reserves import Valuation
from .inputs import BasisBook, StudyInputs
from .interest import RATES, between_anchors, rate_columns
from .reserve_forms import force_columns
from .results import Rows, floats, publish
from .selection import whole

ROUNDING = 1e-10
"""Of the sums insured and the present values that a reserve is the difference of."""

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
    interest: list[Rows] = []
    mortality: list[Rows] = []
    for book in inputs.books:
        basis = replace(book.basis, expenses=None)
        batches = [(batch, Valuation(batch.contracts, basis).net_premium) for batch in whole(book)]
        interest += _at_other_rates(book, batches, inputs)
        mortality += _under_other_mortality(book, batches, inputs)
    publish(con, "interest_sensitivity", INTEREST, interest)
    publish(con, "mortality_sensitivity", MORTALITY, mortality)


def _reserves(batch: Book, valuation: Valuation, premium: Floats) -> tuple[float, float]:
    """With premiums recomputed, and with `premium` held."""
    cells = batch.cells
    return cells.reserve(valuation).sum(), cells.reserve(valuation.holding(premium)).sum()


def _at_other_rates(
    book: BasisBook, batches: list[tuple[Book, Floats]], inputs: StudyInputs
) -> Iterator[Rows]:
    low, high = sorted(inputs.rates[book.name].anchors)
    for rate in sorted(set(inputs.rates[book.name].wanted)):
        basis, sums = replace(book.basis, interest=rate, expenses=None), np.zeros((3, 2))
        for batch, premium in batches:
            cells, valuation = batch.cells, Valuation(batch.contracts, basis)
            lah = interpolate(batch, basis, (low, high))
            size = (cells.weight_start + cells.weight_end) * (
                1 + cells.start(valuation.now.benefits)
            )
            sums[0] += _reserves(batch, valuation, premium)
            sums[1] += _reserves(batch, lah.valuation, premium)
            sums[2] += [
                (bound + ROUNDING * size).sum()
                for bound in (lah.error_bound, lah.held_bound(premium[cells.contract]))
            ]
        (exact, held), (by_lah, held_by_lah), (bound, held_bound) = sums
        in_domain = between_anchors(2, rate, low, high)
        yield {
            "basis": book.name,
            **rate_columns(rate, low, high),
            "reserve_exact": exact,
            "reserve_lah": by_lah,
            "error": by_lah - exact,
            "error_bound": bound if in_domain else np.nan,
            "in_domain": in_domain,
            "reserve_held": held,
            "reserve_held_lah": held_by_lah,
            "held_bound": held_bound if in_domain else np.nan,
        }


def _under_other_mortality(
    book: BasisBook, batches: list[tuple[Book, Floats]], inputs: StudyInputs
) -> Iterator[Rows]:
    for epsilon in sorted(set(inputs.epsilons)):
        basis, sums = replace(book.basis, epsilon=epsilon, expenses=None), np.zeros(2)
        for batch, premium in batches:
            sums += _reserves(batch, Valuation(batch.contracts, basis), premium)
        yield {
            "basis": book.name,
            "epsilon": epsilon,
            "reserve_exact": sums[0],
            "reserve_held": sums[1],
            **force_columns(book.basis, basis, inputs.year),
        }
