"""The names of what the compiled code takes and gives. Importing them does not import Numba."""

from typing import NamedTuple

from ..arrays import Floats, Numbers


class Amounts(NamedTuple):
    """What the payments of some policies are proportional to."""

    policies: Numbers
    insured: Numbers
    total: Numbers
    """The sum insured and the bonus."""
    premium: Numbers
    commissioned: Numbers
    """The premium on which the assumed commission is paid."""
    premium_costs: Numbers
    """The part of the premium that goes on expenses or, once ceded, comes back as commission."""
    at_risk: Numbers
    """The sum insured that is ceded at a risk premium. `risk_premium` is that times its factor."""
    risk_premium: Numbers


class Values(NamedTuple):
    """A number for each present value: that value per unit, or the weight that it has."""

    benefits: Numbers
    refunds: Numbers
    premiums: Numbers
    commissions: Numbers
    maintenance: Numbers
    surrenders: Numbers
    bonus_surrenders: Numbers
    recoveries: Numbers
    risk_premiums: Numbers


def weights_of(amounts: Amounts) -> Values:
    """What each present value is multiplied by in the best estimate, gross or ceded."""
    return Values(
        benefits=amounts.total,
        refunds=amounts.premium,
        premiums=amounts.premium_costs - amounts.premium,
        commissions=amounts.commissioned,
        maintenance=amounts.policies,
        surrenders=amounts.insured,
        bonus_surrenders=amounts.total,
        recoveries=amounts.at_risk,
        risk_premiums=-amounts.risk_premium,
    )


class Payments(NamedTuple):
    """What is expected to be paid in a month."""

    premiums: Numbers
    survival_benefits: Numbers
    death_benefits: Numbers
    surrenders: Numbers
    expenses: Numbers
    commissions: Numbers


class Counts(NamedTuple):
    """The policies at a month's start, and those that are expected to leave in it."""

    policies: Floats
    deaths: Floats
    lapses: Floats
    maturities: Floats


class YearTotals(NamedTuple):
    """By future year, what the policies are expected to hold and to be worth."""

    policies: Floats
    reserve_chosen: Floats
    reserve_bonus: Floats
    reserve_expense: Floats
    floor_addition: Floats
    reserve_interest: Floats
    reserve_ceded: Floats
    best_estimate: Floats
    best_estimate_ceded: Floats


class YearLosses(NamedTuple):
    """By [shock, future year], net of reinsurance: all changes, and the losses alone."""

    change: Floats
    adverse_change: Floats
