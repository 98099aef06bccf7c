"""Policies' booked reserves and surrender values on any day after the valuation date.

`diff` runs `booked_at` on arrays of policies, and the forecast compiles it for one at a time. So it
may use only arithmetic that suits both. Today's rows are valued in `sql/value/policy/`.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .arrays import Floats, Ints, Numbers
from .interest_reserve import at_reference_rate
from .lines import Line, Moment, line_of, reserve_at
from .reserves import Valuation

Holdings = Sequence[tuple[str, Floats]]
"""The kinds of reserve that add up to the chosen one, each with the amount that it is held for."""


class Booking(NamedTuple):
    """`kinds` are held for the sum insured. `floor` is none, zero or surrender_value."""

    kinds: Sequence[str]
    floor: str = "none"
    reference_rate: float | None = None
    reference_years: int = 15


class BookedLines(NamedTuple):
    """What the booked reserve is made of. A part that is not booked is a line of zeros."""

    chosen: Line
    costs: Line
    charged: Line
    """Per unit of the premium charged. Other lines are per unit of sum insured, or of bonus."""
    per_policy: Line
    bonus: Line
    rise: Line
    """V* less the reserve, for `chosen` and `costs` together."""
    rise_charged: Line
    rise_per_policy: Line
    rise_bonus: Line
    cash: Line
    """The pricing basis's reserve of which surrender values are made."""
    cash_bonus: Line
    cash_share: Floats
    """The share of those two that a surrender gets."""
    cash_until: Ints
    """By contract, the policy month from which there is no surrender value before the `term`."""
    term: Ints
    cash_in_full: Floats
    """The survival benefit, from which a surrender on its day deducts nothing."""
    has_floor: bool
    floor_is_cash: bool


class Booked(NamedTuple):
    """The parts of the booked reserve, and the surrender value."""

    chosen: Numbers
    bonus: Numbers
    costs: Numbers
    floor_addition: Numbers
    interest_reserve: Numbers
    cash: Numbers

    @property
    def without_floor(self) -> Numbers:
        return self.chosen + self.bonus + self.costs + self.interest_reserve


def booked_lines(valuation: Valuation, booking: Booking) -> BookedLines:
    zeros, contracts = np.zeros(valuation.now.benefits.shape), valuation.contracts
    nothing, starred = Line.straight(zeros), valuation
    if booking.reference_rate is not None:
        starred = at_reference_rate(valuation, booking.reference_rate, booking.reference_years)

    def rise(*kinds: str) -> Line:
        if starred is valuation:
            return nothing
        rises = (getattr(starred, kind).curve - getattr(valuation, kind).curve for kind in kinds)
        return Line.straight(sum(rises, zeros))

    is_actual, is_stated = "actual" in booking.kinds, valuation.basis.deduction is not None
    per_policy = per_policy_kinds(valuation, booking)
    return BookedLines(
        chosen=line_of(valuation, booking.kinds[0]),
        costs=line_of(valuation, "expense") if "expense" in booking.kinds else nothing,
        charged=line_of(valuation, "charged") if is_actual else nothing,
        per_policy=line_of(valuation, per_policy[0]) if per_policy else nothing,
        bonus=line_of(valuation, "bonus"),
        rise=rise(*booking.kinds),
        rise_charged=rise("charged") if is_actual else nothing,
        rise_per_policy=rise(*per_policy),
        rise_bonus=rise("bonus"),
        cash=_guaranteed(valuation, "cash") if is_stated else nothing,
        cash_bonus=_guaranteed(valuation, "bonus") if is_stated else nothing,
        cash_share=np.multiply(is_stated, valuation.surrender_share, order="C"),
        cash_until=contracts.surrenders_until(valuation.basis),
        term=contracts.term,
        cash_in_full=np.multiply(is_stated, valuation.due.survival, order="C"),
        has_floor=booking.floor != "none",
        floor_is_cash=booking.floor == "surrender_value",
    )


def per_policy_kinds(valuation: Valuation, booking: Booking) -> list[str]:
    """The part of the chosen reserve that is held for each policy, if it has one."""
    has_part = any(on.loads.per_policy for on in (valuation, valuation.pricing or valuation))
    return [f"{k}_per_policy" for k in booking.kinds if k in ("gross", "actual") and has_part]


def _guaranteed(valuation: Valuation, kind: str) -> Line:
    """A reserve on the pricing basis. If a life outlives that basis's table, it stays as it was."""
    if not (pricing := valuation.pricing):
        return line_of(valuation, kind)
    years = np.minimum(valuation.t, pricing.contracts.last_anniversary(pricing.basis))
    return line_of(pricing, kind).in_years(years)


def booked_at(
    lines: BookedLines,
    c: Numbers,
    now: Moment,
    insured: Numbers,
    bonus: Numbers,
    premium: Numbers,
    policies: Numbers,
) -> Booked:
    """What a policy on the contract `c` holds. `premium` is the first year's, or 0 if not given."""
    pays = (12 * now.year + now.months_passed < lines.cash_until[c]) | (now.year >= lines.term[c])
    share = pays * lines.cash_share[now.year, c]
    due = pays * lines.cash_in_full[now.year, c] * (now.fraction + now.year_ahead == 0)
    cash = insured * (due + share * np.maximum(reserve_at(lines.cash, c, now) - due, 0.0))
    cash += bonus * (due + share * np.maximum(reserve_at(lines.cash_bonus, c, now) - due, 0.0))

    chosen = insured * reserve_at(lines.chosen, c, now)
    chosen += premium * reserve_at(lines.charged, c, now)
    chosen += policies * reserve_at(lines.per_policy, c, now)
    of_bonus = bonus * reserve_at(lines.bonus, c, now)
    costs = insured * reserve_at(lines.costs, c, now)
    floored = reserve = chosen + of_bonus + costs
    if lines.has_floor:
        floored = np.maximum(reserve, cash if lines.floor_is_cash else 0.0)

    rise = insured * reserve_at(lines.rise, c, now)
    rise += premium * reserve_at(lines.rise_charged, c, now)
    rise += policies * reserve_at(lines.rise_per_policy, c, now)
    rise += bonus * reserve_at(lines.rise_bonus, c, now)
    interest_reserve = np.maximum(reserve + rise - floored, 0.0)
    return Booked(chosen, of_bonus, costs, floored - reserve, interest_reserve, cash)


class BookedPolicies:
    """Rows of policies on the contracts of a valuation.

    `premium` is the first year's, or 0 where it is not known. `policies` is the number in a row.
    """

    def __init__(
        self,
        valuation: Valuation,
        booking: Booking,
        contract: Ints,
        insured: Floats,
        bonus: Floats,
        premium: Floats,
        policies: Floats,
    ) -> None:
        self.valuation, self.booking, self.contract = valuation, booking, contract
        self.insured, self.policies = insured, policies
        self.amounts = insured, bonus, premium, policies
        of_bonus = [("bonus", bonus)] if bonus.any() else []
        self.net: Holdings = [("net", insured), *of_bonus]
        self.chosen: Holdings = [
            *((kind, insured) for kind in booking.kinds),
            *([("charged", premium)] if "actual" in booking.kinds else []),
            *((kind, policies) for kind in per_policy_kinds(valuation, booking)),
            *of_bonus,
        ]
        self.premium_on_the_sum = insured * valuation.gross_premium[contract]
        self.tariff = self.premium_on_the_sum + policies * valuation.premiums.per_policy[contract]
        """The computed gross premium, without the loading for its frequency."""
        self.frequency_loading = valuation.frequency_loading[contract]
        self.computed_premium = self.frequency_loading * self.tariff
        self.premium = np.where(
            valuation.contracts.charged[contract], premium, self.computed_premium
        )
        """The yearly premium that is charged or, if that is not known, the computed gross one."""

    @cached_property
    def _lines(self) -> BookedLines:
        return booked_lines(self.valuation, self.booking)

    def booked(self, time: Moment) -> Booked:
        return booked_at(self._lines, self.contract, time, *self.amounts)

    def net_reserve(self, time: Moment) -> Floats:
        """The net reserve and the bonus reserve."""
        parts = (
            amount * reserve_at(line_of(self.valuation, kind), self.contract, time)
            for kind, amount in self.net
        )
        return sum(parts, np.zeros(len(self.contract)))

    def surrender_value(self, time: Moment) -> Floats:
        """The value, 0 where a policy cannot be surrendered, and NaN if its basis states none."""
        if self.valuation.basis.deduction is None:
            month = 12 * time.year + time.months_passed
            return np.where(self.valuation.has_cash_value(month, self.contract), np.nan, 0)
        return np.asarray(self.booked(time).cash)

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
        loads, premiums = pricing.loads, pricing.alpha_term[self.contract]
        if reserve not in ("gross", "actual"):
            return (reserve == "zillmer") * loads.zillmer * premiums * self.premium_on_the_sum
        fixed = loads.alpha_sum * self.insured + loads.initial * self.policies
        has_premiums = pricing.contracts.premium_months[self.contract] > 0
        return loads.alpha * premiums * self.tariff + has_premiums * fixed
