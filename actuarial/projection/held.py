"""The booked reserve and the surrender value of a policy in any year, for the forecast's kernel."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..booked import Booking
from ..interest_reserve import at_reference_rate
from ..reserves import Valuation
from ..roll_forward import payments_into
from .compiler import compiled

CHOSEN, CHARGED, BONUS, COSTS, CASH, CASH_BONUS, RISE, RISE_CHARGED, RISE_BONUS = range(9)
"""The curves. Surrender values are made of `CASH`, and a `RISE` is V* less the reserve."""
ON_ANNIVERSARY, YEARLY, IN_INSTALMENTS = range(3)
FLOORS = ("none", "zero", "surrender_value")


class Curves(NamedTuple):
    """Per unit. The grids are by [policy year, contract]."""

    reserves: Floats
    """By curve: the reserve `ON_ANNIVERSARY`, and then what is paid into it in that year."""
    survival: Floats
    paid_out: Floats
    """The share of the reserve that a surrender gets, or NaN where there is none."""
    last_anniversary: Ints
    """A life that outlives the basis's table keeps the values of that day."""
    lapses_until: Ints
    floor: int


class Time(NamedTuple):
    """A policy's time since issue. The parts of a year `ahead` are paid for in advance."""

    year: int
    fraction: float
    year_ahead: float
    instalment_ahead: float


class Held(NamedTuple):
    """The parts of the booked reserve, and the surrender value."""

    chosen: float
    bonus: float
    costs: float
    floor: float
    interest: float
    cash: float


def curves_of(valuation: Valuation, booking: Booking) -> Curves:
    basis, contracts, t = valuation.basis, valuation.contracts, valuation.t
    kinds = {CHOSEN: booking.kinds[0], BONUS: "bonus"}
    kinds |= {COSTS: "expense"} if "expense" in booking.kinds else {}
    kinds |= {CHARGED: "charged"} if "actual" in booking.kinds else {}
    reserves = np.zeros((9, 3, len(t), len(contracts)))
    for curve, kind in kinds.items():
        reserves[curve] = _with_payments(valuation, kind)
    if booking.reference_rate is not None:
        starred = at_reference_rate(valuation, booking.reference_rate, booking.reference_years)
        for curve, kind in kinds.items():
            rise = {CHARGED: RISE_CHARGED, BONUS: RISE_BONUS}.get(curve, RISE)
            reserves[rise, ON_ANNIVERSARY] += getattr(starred, kind).curve - reserves[curve, 0]

    allowed = np.array([p.surrender for p in basis.products.values()])[contracts.product]
    lapses_until = contracts.lapses_until(basis)
    paid_out = np.full((len(t), len(contracts)), np.nan)
    if basis.deduction is not None:
        paid_out[allowed & (t < lapses_until)] = 1 - basis.deduction
        paid_out[t >= contracts.term] = 1  # nothing is deducted from a maturity
        pricing = valuation.pricing or valuation
        years = np.minimum(t, pricing.contracts.last_anniversary(pricing.basis))[None]
        for curve, kind in ((CASH, "zillmer"), (CASH_BONUS, "bonus")):
            reserves[curve] = np.take_along_axis(_with_payments(pricing, kind), years, axis=1)
    survival, last = np.array(valuation.due.survival, order="C"), contracts.last_anniversary(basis)
    return Curves(reserves, survival, paid_out, last, lapses_until, FLOORS.index(booking.floor))


def _with_payments(valuation: Valuation, kind: str) -> Floats:
    curve = getattr(valuation, kind).curve
    parts = np.zeros((3, *curve.shape))
    parts[ON_ANNIVERSARY] = curve
    for _, paid, frequency in payments_into(valuation, kind):
        parts[YEARLY] += paid * (frequency == 1)
        parts[IN_INSTALMENTS] += paid * (frequency > 1)
    return parts


@compiled
def held_for(
    curves: Curves, c: int, time: Time, insured: float, bonus: float, premium: float
) -> Held:
    """What a policy on the contract `c` holds at some time. `premium` is 0 unless it is given."""
    reserves, (t, f, year_ahead, instalment_ahead) = curves.reserves, time

    def unit(curve: int) -> float:
        return float(
            (1 - f) * reserves[curve, ON_ANNIVERSARY, t, c]
            + f * reserves[curve, ON_ANNIVERSARY, t + 1, c]
            + year_ahead * reserves[curve, YEARLY, t, c]
            + instalment_ahead * reserves[curve, IN_INSTALMENTS, t, c]
        )

    cash, share = 0.0, curves.paid_out[t, c]
    if not np.isnan(share):
        due = curves.survival[t, c] if year_ahead == 0 else 0.0  # which is paid in full
        cash += insured * (due + share * max(unit(CASH) - due, 0.0))
        cash += bonus * (due + share * max(unit(CASH_BONUS) - due, 0.0))

    chosen = insured * unit(CHOSEN) + premium * unit(CHARGED)
    of_bonus, costs = bonus * unit(BONUS), insured * unit(COSTS)
    reserve = chosen + of_bonus + costs
    floored = max(reserve, (reserve, 0.0, cash)[curves.floor])
    rise = insured * unit(RISE) + premium * unit(RISE_CHARGED) + bonus * unit(RISE_BONUS)
    return Held(
        chosen, of_bonus, costs, floored - reserve, max(reserve + rise - floored, 0.0), cash
    )
