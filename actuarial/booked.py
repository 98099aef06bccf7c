"""Policies' booked reserves and surrender values on any day, such as the day that they leave."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .arrays import Floats, Ints
from .interest_reserve import at_reference_rate
from .reserves import Valuation
from .roll_forward import PolicyTime, reserve_at

Holdings = Sequence[tuple[str, Floats]]
"""The kinds of reserve that add up to the chosen one, each with the amount that it is held for."""


class Booking(NamedTuple):
    """`kinds` are held for the sum insured. `floor` is none, zero or surrender_value."""

    kinds: Sequence[str]
    floor: str = "none"
    reference_rate: float | None = None
    reference_years: int = 15


class Booked(NamedTuple):
    """The parts of the booked reserve, other than what the floor adds."""

    chosen: Floats
    interest_reserve: Floats

    @property
    def total(self) -> Floats:
        return self.chosen + self.interest_reserve


class Policies:
    """Some policies on the contracts of a valuation. `premium` is 0 where it is not known."""

    def __init__(
        self,
        valuation: Valuation,
        booking: Booking,
        contract: Ints,
        insured: Floats,
        bonus: Floats,
        premium: Floats,
    ) -> None:
        self.valuation, self.booking, self.contract = valuation, booking, contract
        self.insured, self.bonus = insured, bonus
        of_bonus = [("bonus", bonus)] * bool(bonus.any())
        self.net: Holdings = [("net", insured), *of_bonus]
        self.chosen: Holdings = [
            *((kind, insured) for kind in booking.kinds),
            *[("charged", premium)] * ("actual" in booking.kinds),
            *of_bonus,
        ]
        self.computed_premium = insured * valuation.gross_premium[contract]
        self.premium = np.where(
            valuation.contracts.charged[contract], premium, self.computed_premium
        )
        """The yearly premium that is charged or, if that is not known, the computed gross one."""
        self._starred = valuation
        if booking.reference_rate is not None:
            window = booking.reference_rate, booking.reference_years
            self._starred = at_reference_rate(valuation, *window)

    def reserve(self, held: Holdings, time: PolicyTime, on: Valuation | None = None) -> Floats:
        valuation = on or self.valuation
        parts = (amount * reserve_at(valuation, kind, self.contract, time) for kind, amount in held)
        return sum(parts, np.zeros(len(time)))

    def booked(self, time: PolicyTime) -> Booked:
        chosen = floored = booked = self.reserve(self.chosen, time)
        if self.booking.floor != "none":
            least = 0 if self.booking.floor == "zero" else np.nan_to_num(self.surrender_value(time))
            floored = booked = np.maximum(chosen, least)
        if self._starred is not self.valuation:
            booked = np.maximum(floored, self.reserve(self.chosen, time, self._starred))
        return Booked(chosen, booked - floored)

    def surrender_value(self, time: PolicyTime) -> Floats:
        """It is 0 where a policy cannot be surrendered. Otherwise it is NaN on a basis that has
        no deduction, and so states no surrender values.
        """
        valuation, contract = self.valuation, self.contract
        basis, contracts, pricing = valuation.basis, valuation.contracts, valuation.pricing
        products = [(p.surrender, bool(p.annuity)) for p in basis.products.values()]
        allowed, is_annuity = np.array(products)[contracts.product[contract]].T
        in_payment = is_annuity & (time.year >= contracts.deferral[contract])
        running = time.year < contracts.term[contract]
        barred = running & (in_payment | ~allowed)
        if basis.deduction is None:
            return np.where(barred, 0, np.nan)
        last = pricing.contracts.last_anniversary(pricing.basis)[contract] if pricing else None
        due_today = time.on_anniversary * valuation.due.survival[time.year, contract]
        value = np.zeros(len(contract))
        for kind, amount in (("zillmer", self.insured), ("bonus", self.bonus)):
            reserve = reserve_at(pricing or valuation, kind, contract, time, last)
            kept = (1 - basis.deduction * running) * np.maximum(reserve - due_today, 0)
            value += amount * (due_today + kept)
        return np.where(barred, 0, value)

    def premium_gap(self) -> Floats:
        """What is charged in a year above the computed premium, unless the reserve holds that
        already. Where a tariff states no loadings, whatever is above the net premium is one.
        """
        gap = (self.premium - self.computed_premium) * ("actual" not in self.booking.kinds)
        stated = (self.valuation.pricing or self.valuation).basis.expenses
        return gap if stated else np.minimum(gap, 0)

    def acquisition_loading(self) -> Floats:
        """The acquisition costs by which the chosen reserve starts below the net one."""
        pricing, reserve = self.valuation.pricing or self.valuation, self.booking.kinds[0]
        loads = pricing.loads
        rate = {"zillmer": loads.zillmer, "gross": loads.alpha, "actual": loads.alpha}
        return rate.get(reserve, 0) * pricing.alpha_term[self.contract] * self.computed_premium
