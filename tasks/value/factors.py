"""The tables `premium_factors` and `reserve_factors`: what a unit of each contract is worth."""

from functools import reduce
from typing import Any

import numpy as np

from ...actuarial.advances import advances
from ...actuarial.arrays import Floats, Ints
from ...actuarial.book import Cells
from ...actuarial.interest_reserve import at_reference_rate
from ...actuarial.reserves import Reserve, Valuation
from ...engine.job import Job
from ...readers.errors import InputError
from ...studies.inputs import BasisBook

ENDS = ("start", "end")
GUARANTEED = {"cash": "cash", "cash_bonus": "bonus"}
"""These curves are the pricing basis's reserves of those names."""


def curves(job: Job) -> list[str]:
    """The reserves that a job needs. The first are its `reserve_kinds`."""
    needed = list(job.published_kinds)
    if "actual" in needed:
        needed.append("charged")
    if job.has_own_cash:
        needed += ["cash", "cash_bonus"] if "bonus" in needed and job.priced else ["cash"]
    if job.per_policy:
        needed += [f"{kind}_per_policy" for kind in ("gross", "actual") if kind in needed]
    return needed


def shifted_lines(job: Job) -> list[str]:
    """Those to which a contract in months adds what it has paid in advance."""
    return [*curves(job), "paid_up_price"] if job.in_months else []


def factor_columns(job: Job) -> list[str]:
    """The columns of `reserve_factors`, apart from its key."""
    of_curves = [f"{curve}_{part}" for curve in curves(job) for part in (*ENDS, "due")]
    first = 3 * len(job.reserve_kinds)
    survival = ["survival"] if any(product.survival for product in job.products.values()) else []
    of_months = ["regular_premiums", "regular_annuity", "unearned_start", "unearned_end"]
    return [
        *of_curves[:first],
        "annuity",
        "cost",
        "paid_up_price_start",
        "paid_up_price_end",
        *survival,
        *of_curves[first:],
        *(f"{name}_{end}" for name in job.reference_curves for end in ENDS),
        *(of_months if job.in_months else ()),
        *(f"{line}_shift_{end}" for line in shifted_lines(job) for end in ENDS),
    ]


Table = dict[str, Any]
"""Some rows, as an array for each column."""


def premium_factors(batch: BasisBook, valuation: Valuation, job: Job) -> Table:
    """By contract."""
    _refuse_impossible_premiums(batch, valuation)
    later, more = valuation.fpt_premiums
    kinds = [kind for kind in job.reserve_kinds if kind != "fpt"] + ["per_policy"] * job.per_policy
    return {f"{kind}_premium": getattr(valuation.premiums, kind) for kind in kinds} | {
        "fpt_premium": later + more,
        "fpt_renewal_premium": later * (valuation.contracts.premium_term > 1),
    }


def cell_factors(cells: Cells, valuation: Valuation, premiums: Table, job: Job) -> Table:
    """By cell: `reserve_factors`, and what else a policy's own formulas need."""
    factors = _reserve_factors(cells, valuation, job)
    return (
        {name: factors[name] for name in factor_columns(job)}
        | {f"unit_{name}": premium[cells.contract] for name, premium in premiums.items()}
        | _cell_terms(cells, valuation)
    )


def no_factors(job: Job) -> Table:
    """The columns that a policy's formulas read, for a book with nothing in force."""
    kinds = [*job.reserve_kinds, "fpt_renewal", *["per_policy"] * job.per_policy]
    whole = ["contract_id", "policy_year", "has_cash_value", "is_single", "is_paying"]
    others = [*factor_columns(job), *(f"unit_{kind}_premium" for kind in kinds)]
    others += ["surrender_share", "premium_loading", "f_start", "f_end"]
    nothing = dict.fromkeys([*whole, "last_premium_month"], np.zeros(0, np.int32))
    return with_advances(nothing | dict.fromkeys(others, np.zeros(0)), job)


def with_advances(factors: Table, job: Job) -> Table:
    """A contract in months has its advances added to each line, in place of uneven instalments."""
    if not job.in_months:
        return factors
    shifted, regular = dict(factors), factors["regular_premiums"]
    for end in ENDS:
        shifted[f"f_{end}"] = factors[f"f_{end}"] + factors[f"net_shift_{end}"]
        for line in shifted_lines(job):
            shifted[f"{line}_{end}"] = factors[f"{line}_{end}"] + shifted.pop(f"{line}_shift_{end}")
    shifted["annuity"] = factors["regular_annuity"] * factors["annuity"]
    dues = ["cost", *(f"{curve}_due" for curve in curves(job))]
    return shifted | {name: regular * factors[name] for name in dues}


def largest_factor(factors: Table) -> Floats:
    """By cell, and at least 1. No result of a policy exceeds four times this, times its amounts."""
    sizes = (
        np.abs(x) for name, x in factors.items() if name.endswith(("_start", "_end", "_premium"))
    )
    return np.asarray(reduce(np.fmax, sizes, 1.0))


def _cell_terms(cells: Cells, valuation: Valuation) -> Table:
    contracts, c = valuation.contracts, cells.contract
    month = np.minimum(12 * cells.policy_year + cells.months_passed, contracts.term_months[c])
    paying, period = contracts.months_paying, 12 // contracts.premium_frequency
    flags = {
        "has_cash_value": valuation.has_cash_value(month, c),
        "is_single": contracts.premium_months[c] == 12,
        "is_paying": (cells.start(valuation.due.paying) != 0) & (month < paying[c]),
    }
    return {name: flag.astype(np.int8) for name, flag in flags.items()} | {
        "surrender_share": cells.start(valuation.surrender_share),
        "last_premium_month": ((paying - 1) // period * period)[c].astype(np.int32),
        "premium_loading": valuation.frequency_loading[c],
    }


def _reserve_factors(cells: Cells, valuation: Valuation, job: Job) -> dict[str, Any]:
    pricing, factors = valuation.pricing or valuation, dict[str, Any]()
    # A life may outlive the table that it was priced on. Its guaranteed values then stay.
    last = (
        pricing.contracts.last_anniversary(pricing.basis)[cells.contract]
        if valuation.pricing
        else len(valuation.t)
    )
    priced = [(np.minimum(cells.policy_year + k, last), cells.contract) for k in (0, 1)]
    today = [(cells.policy_year + k, cells.contract) for k in (0, 1)]
    reserves = {
        name: getattr(pricing, GUARANTEED[name]) if name in GUARANTEED else getattr(valuation, name)
        for name in curves(job)
    }
    if job.in_months:
        factors |= _shifts(cells, valuation, reserves, priced[0][0])
    for name, (curve, due, _) in reserves.items():
        start, end = priced if name in GUARANTEED else today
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


def _shifts(
    cells: Cells, valuation: Valuation, reserves: dict[str, Reserve], priced_year: Ints
) -> dict[str, Any]:
    """What contracts in months add to each line, at its start and at its end."""
    own = guaranteed = advances(valuation, cells.policy_year, cells.contract).after(
        cells.months_paid
    )
    if valuation.pricing:
        months_paid = cells.months_paid * (priced_year == cells.policy_year)
        guaranteed = advances(valuation.pricing, priced_year, cells.contract).after(months_paid)
    lines = {
        f"{name}_shift": (guaranteed if name in GUARANTEED else own).shift(reserve)
        for name, reserve in reserves.items()
    }
    lines["paid_up_price_shift"] = -guaranteed.claims
    lines["unearned"] = own.premiums * cells.start(valuation.net.premium)
    ends = {f"{name}_{end}": line[k] for name, line in lines.items() for k, end in enumerate(ENDS)}
    return ends | {"regular_premiums": own.regular_premiums, "regular_annuity": own.regular_annuity}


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
