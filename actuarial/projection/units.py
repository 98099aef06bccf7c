"""What a status pays in each policy month, per unit, before anybody has died or lapsed.

Grids here have a row for each contract and a column for each policy month k = 0, 1, …
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..basis import Basis
from ..cash_flows import amounts_due, benefit_schedule
from ..contracts import ABSENT, Contracts
from ..reserves import Valuation
from ..statuses import Status
from .assumptions import Assumptions, by_year

MONTHS = np.arange(12)


class MonthStream(NamedTuple):
    """Payments to all at the start of a month, and to those who die or lapse in it."""

    start: Floats | None = None
    death: Floats | None = None
    lapse: Floats | None = None


class Units(NamedTuple):
    """`lives` has each life's yearly death rates, and whether an extra death can strike it."""

    streams: dict[str, MonthStream]
    lives: list[tuple[Floats, Bools]]
    covered: Bools
    can_lapse: Bools
    present: Floats
    """The policies that the status stands for, once the month's maturities have left."""


def monthly(yearly: Floats, pattern: Floats | None = None) -> Floats:
    """A grid by [policy year, contract] as one by [contract, month]. `pattern` weights months."""
    by_contract = np.ascontiguousarray(yearly.T)
    if pattern is None:
        return np.repeat(by_contract, 12, axis=1)
    return (by_contract[:, :, None] * pattern[:, None, :]).reshape(len(by_contract), -1)


def instalments(frequency: Ints) -> Floats:
    return np.asarray((MONTHS % (12 // frequency[:, None]) == 0) / frequency[:, None])


def units(
    status: Status, basis: Basis, assumed: Assumptions, premium_frequency: Ints, years: int
) -> Units:
    """`basis` has the expected mortality. The streams lack the surrender values."""
    contracts, products = status.contracts, list(basis.products.values())
    t, n, u, code = np.arange(years)[:, None], contracts.term, contracts.deferral, contracts.product
    k, end, due = np.arange(12 * years), status.end(basis), amounts_due(status, basis, years)
    covered, weight = t < end, status.now * (1 + assumed.bonus_rate) ** t
    is_annuity = np.array([bool(product.annuity) for product in products])[code]

    # A life that is found at the very end of its table is there for one more month, to die in it.
    living_role = status.role != "guarantee"
    dies = ((end < n) | contracts.for_life) & living_role
    counts = (t >= status.first_year) & (t < status.last_year) | living_role & (t == n)
    counts |= (living_role | status.ended) & (t < u)  # a guarantee that starts today was in force
    present = monthly(counts * status.presence) * (k < (12 * end + dies)[:, None])

    living = death = refunds = premiums = None
    if due.annuity.ndim > 1:
        living = monthly(covered * due.annuity * weight, instalments(contracts.frequency))
    if status.role == "main":
        benefits = benefit_schedule(contracts, basis, end, years)
        if benefits.survival.any():
            living = np.zeros_like(present) if living is None else living
            living[:, ::12] += (benefits.survival * weight).T
        death = monthly(benefits.death * weight) if benefits.death.any() else None
        refunds = monthly(status.now * benefits.refund) if benefits.refund.any() else None
        premiums = monthly(status.now * covered * due.paying, instalments(premium_frequency))

    commission = np.repeat(by_year(assumed.commission, years), 12)
    streams = {
        "benefits": MonthStream(living, death),
        "refunds": MonthStream(death=refunds),
        "premiums": MonthStream(premiums),
        "commissions": MonthStream(
            premiums * commission if premiums is not None and commission.any() else None
        ),
        "maintenance": MonthStream(present if assumed.per_policy else None),
    }
    lives = []
    for life, (age, sex) in enumerate(zip(contracts.entry_age, contracts.sex, strict=True)):
        if np.any(age != ABSENT):
            q = basis.rates(
                age, sex, contracts.issue_year, years, contracts.extra_mortality * (life == 0)
            )
            mortal = (age != ABSENT) & ((t < u) | (life >= status.spared))
            lives.append((q * mortal, mortal))
    last_lapse = 12 * np.where(is_annuity, u, n) - 1
    return Units(streams, lives, k < 12 * end[:, None], k < last_lapse[:, None], present)


def surrender_values(
    contracts: Contracts, basis: Basis, alive: tuple[bool, bool], years: int, with_bonus: bool
) -> Floats:
    """At the end of each month, with these lives alive: per unit of sum insured, then of bonus."""
    living = np.array([*alive, True])[:, None] | np.zeros_like(contracts.alive)
    contracts = replace(contracts, alive=living, reached=np.zeros_like(contracts.reached))
    if basis.priced_on:
        valuation = Valuation(
            contracts.as_priced(), replace(basis.priced_on, products=basis.products)
        )
    else:
        valuation = Valuation(contracts, basis)
    # A life may outlive the table that it was priced on. Its guaranteed value then stays.
    t = np.minimum(
        np.arange(years + 1)[:, None], valuation.contracts.last_anniversary(valuation.basis)
    )
    columns, running = np.arange(len(contracts)), t < valuation.contracts.term
    survival = valuation.due.survival[t, columns] * running
    f, k = (MONTHS + 1) / 12, contracts.premium_frequency[:, None]
    ahead, ones = np.ceil((MONTHS + 1) * k / 12) / k - f, np.ones((len(contracts), 1))
    allowed = np.array([product.surrender for product in basis.products.values()])[
        contracts.product
    ]
    due_then = monthly(survival[1:], ones * (f == 1)) if survival.any() else 0
    grids = []
    for curve, premium in (valuation.zillmer, valuation.bonus)[: 1 + with_bonus]:
        curve = curve[t, columns]
        reserve = monthly(curve[:-1] - survival[:-1], ones * (1 - f)) + monthly(curve[1:], ones * f)
        reserve += monthly(premium[t[:-1], columns], ahead)
        cash = due_then + (1 - (basis.deduction or 0)) * np.maximum(reserve - due_then, 0)
        grids.append(cash * allowed[:, None])
    return np.array(grids)
