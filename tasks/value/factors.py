"""The tables `premium_factors` and `reserve_factors`: what a unit of each contract is worth."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ...actuarial.book import Book, Cells
from ...actuarial.interest_reserve import at_reference_rate
from ...actuarial.reserves import Valuation
from ...engine.job import Job
from ...readers.errors import InputError
from ...studies.inputs import BasisBook

SURRENDER_TERMS = ("has_cash_value", "surrender_share")
"""The `Valuation`'s grids that say whether a policy can be surrendered, and for how much."""


def _curves(job: Job) -> list[str]:
    """The curves that only some jobs need. `cash` is on the pricing basis."""
    curves = [kind for kind in job.published_kinds if kind not in job.reserve_kinds]
    if "actual" in curves:
        curves.append("charged")
    if job.priced and job.surrenders:
        curves += ["cash", "cash_bonus"] if "bonus" in curves else ["cash"]
    return curves


def factor_columns(job: Job) -> list[str]:
    """The columns of `reserve_factors`, apart from its key."""
    first, later = (
        [f"{curve}_{end}" for curve in curves for end in ("start", "end", "due")]
        for curves in (job.reserve_kinds, _curves(job))
    )
    survival = ["survival"] if any(product.survival for product in job.products.values()) else []
    return [
        *first,
        "annuity",
        "cost",
        "paid_up_price_start",
        "paid_up_price_end",
        *survival,
        *later,
        *(f"{name}_{end}" for name in job.reference_curves for end in ("start", "end")),
    ]


RowsByTable = dict[str, list[dict[str, Any]]]
"""By table, its rows in the lots that `sql.append` takes."""


def add_factors(
    rows: RowsByTable, book: BasisBook, job: Job, advance: Callable[[int], None]
) -> Iterator[tuple[Book, Valuation]]:
    """Add one basis's rows, and hand on each of its batches with its valuation."""
    premiums, reserves = rows["premium_factors"], rows["reserve_factors"]
    for ids, batch in book.batches():
        valuation = Valuation(batch.contracts, book.basis)
        _refuse_impossible_premiums(book, valuation)
        later, more = valuation.fpt_premiums
        premium = {
            f"{kind}_premium": getattr(valuation.premiums, kind)
            for kind in job.reserve_kinds
            if kind != "fpt"
        }
        renewal = later * (batch.contracts.premium_term > 1)
        premiums.append(
            {
                "contract_id": ids,
                **premium,
                "fpt_premium": later + more,
                "fpt_renewal_premium": renewal,
            }
        )
        place = {"contract_id": ids[batch.cells.contract], "policy_year": batch.cells.policy_year}
        factors = _reserve_factors(batch.cells, valuation, job)
        reserves.append(place | {name: factors[name] for name in factor_columns(job)})
        terms = {name: batch.cells.start(getattr(valuation, name)) for name in SURRENDER_TERMS}
        rows["surrender_terms"].append(place | terms)
        yield batch, valuation
        advance(len(ids))


def _reserve_factors(cells: Cells, valuation: Valuation, job: Job) -> dict[str, Any]:
    pricing, factors = valuation.pricing or valuation, dict[str, Any]()
    guaranteed = {"cash": "zillmer", "cash_bonus": "bonus"}
    # A life may outlive the table that it was priced on. Its guaranteed values then stay.
    last = (
        pricing.contracts.last_anniversary(pricing.basis)[cells.contract]
        if valuation.pricing
        else len(valuation.t)
    )
    priced = [(np.minimum(cells.policy_year + k, last), cells.contract) for k in (0, 1)]
    today = [(cells.policy_year + k, cells.contract) for k in (0, 1)]
    for name in (*job.reserve_kinds, *_curves(job)):
        curve, due = (
            getattr(pricing, guaranteed[name]) if name in guaranteed else getattr(valuation, name)
        )
        start, end = priced if name in guaranteed else today
        factors |= {
            f"{name}_start": curve[start],
            f"{name}_end": curve[end],
            f"{name}_due": due[start],
        }
    if (rate := job.booking.reference_rate) is not None:
        starred = at_reference_rate(valuation, rate, job.booking.reference_years)
        for name, kinds in job.reference_curves.items():
            rises = [getattr(starred, k).curve - getattr(valuation, k).curve for k in kinds]
            rise = np.sum(rises, axis=0)
            factors |= {f"{name}_start": rise[today[0]], f"{name}_end": rise[today[1]]}
    price = pricing.paid_up_price
    factors |= {"paid_up_price_start": price[priced[0]], "paid_up_price_end": price[priced[1]]}
    return factors | {name: cells.start(grid) for name, grid in valuation.due._asdict().items()}


def _refuse_impossible_premiums(book: BasisBook, valuation: Valuation) -> None:
    if (impossible := np.flatnonzero(np.isnan(valuation.gross_premium))).size:
        contracts, first = valuation.contracts, impossible[0]
        name, product = list(book.basis.products.items())[contracts.product[first]]
        basis = f"bases.{book.name}.priced_on" if valuation.pricing else f"bases.{book.name}"
        if product.refund:
            raise InputError(
                f"products.{name}.refund: on {basis}, no premium is large enough to pay for the "
                f"refund and the loadings at entry age {contracts.entry_age[0, first]} with a "
                f"term of {contracts.term[first]} years; lower the refund"
            )
        raise InputError(
            f"{basis}.expenses: on the longest premium terms, the costs `alpha` and `beta` take "
            "100% of the premium or more, so no gross premium can be computed; lower them, or "
            "set `max_alpha_term`"
        )
