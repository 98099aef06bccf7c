"""The arithmetic of one policy's premiums and reserves, line by line."""

from collections.abc import Generator, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...actuarial.payments import premiums_of
from ...actuarial.reserves import Outgo, Valuation
from ...readers.settings.results import BookingSettings
from ...store import dictionary
from .in_advance import IrregularYear
from .layout import LabelledText, section
from .place import Place
from .premiums import premiums

Sum = Generator[LabelledText, None, float]
"""Lines of arithmetic, which return their result."""
KINDS = ("fpt", "zillmer", "expense", "gross", "actual", "bonus")
HELD_FOR = {"bonus": "bonus", "charged": "premium", "per_policy": "policies"}
"""By the end of a curve's name, what it is multiplied by, if not the sum insured S."""


class Spread(NamedTuple):
    """The acquisition `costs` that a surrender value spreads, and the value of the premiums that
    pay them off: at issue, and by anniversary with the lives as they are now.
    """

    costs: float
    at_issue: float
    now: Mapping[int, float]


@dataclass
class Derivation:
    """`policy` and `factors` are the stored rows. `valuation` has that one contract.

    Reserves per unit are the run's own. The terms behind them are worked out again.
    """

    policy: Mapping[str, Any]
    valuation: Valuation
    factors: Mapping[str, Any]
    booking: BookingSettings
    place: Place

    def __post_init__(self) -> None:
        self.t, self.f = self.place.t, self.place.f
        self.pricing = self.valuation.pricing or self.valuation
        count = 1.0 if self.policy.get("count") is None else float(self.policy["count"])
        self.insured, self.bonus, self.charged = (
            count * float(self.policy.get(name) or 0)
            for name in ("sum_insured", "bonus", "premium")
        )
        self.policies = 0.0 if self.policy.get("rider") else count
        contracts = self.valuation.contracts
        year = max(0, min(self.t, contracts.premium_term[0] - 1, contracts.term[0] - 1))
        self.level = premiums_of(contracts, self.valuation.basis, year + 1).amount[year, 0]
        """The premium of this year, or of the last that had one, if the first year's is 1."""
        self.first_premium = self.charged / self.level if self.level else 0.0

    def reserves(self) -> Iterator[str]:
        policy = self.policy
        yield from section("Premiums", *premiums(self.valuation, policy), *self._whole_premium())
        yield from IrregularYear(self.valuation, self.place).lines("Paid in advance")
        yield from section(
            f"Net reserve in policy year t = {self.t}, at the fraction f = {self.f:.9f}",
            *[("f", self.place.why)] * bool(self.place.why),
            *self._reserve("net"),
        )
        for name, amount in dictionary.amounts().items():
            if (kind := name.removeprefix("reserve_")) in KINDS and name in policy:
                yield from section(amount.title or amount.label, *self._reserve(kind))

    def booked(self) -> Iterator[str]:
        if self.booking.reference_rate is not None:
            yield from section("Interest reserve", *self._interest(self.booking.reference_rate))
        yield from section("Booked reserve", *self._booked())

    def _whole_premium(self) -> Iterator[LabelledText]:
        unit, loading = self.valuation.premiums, self.valuation.frequency_loading[0]
        if "gross_premium" in self.policy and self.valuation.contracts.premium_term[0]:
            formula, sums = "S·Γ", f"{self.insured:,.2f} × {unit.gross[0]:.9f}"
            if unit.per_policy[0]:
                formula += " + policies·Γp"
                sums += f" + {self.policies:,.9g} × {unit.per_policy[0]:,.9f}"
            if loading != 1:
                yield "λ", f"{loading:g}, with the loading for the frequency of payment"
                formula, sums = f"λ·({formula})", f"{loading:g} × ({sums})"
            yield "gross premium", f"{formula} = {sums} = {self.policy['gross_premium']:,.6f}"
        if self.level not in (0, 1):
            yield "this year", f"each premium is {self.level:.9g} times the first year's"
            if self.charged:
                sums = f"{self.charged:,.2f} / {self.level:.9g} = {self.first_premium:,.6f}"
                yield "charged", f"in the first year, {sums}"
        if gap := self.policy.get("premium_gap"):
            computed = self.policy.get("gross_premium", self.policy["net_premium"])
            sums = f"{self.charged:,.6f} − {self.level:.9g} × {computed:,.6f} = {gap:,.6f}"
            yield "premium gap", f"charged less computed, this year = {sums}"

    def _reserve(self, kind: str) -> Iterator[LabelledText]:
        """A reserve is held for the sum insured, and some also for the premium or each policy."""
        valuation, unit = self.valuation, self.valuation.premiums
        kept, loads = 1 - valuation.loads.beta, valuation.loads
        is_charged = kind == "actual" and valuation.contracts.charged[0]
        computed = {
            "net": unit.net,
            "fpt": valuation.fpt_premiums[0],
            "zillmer": unit.zillmer,
            "expense": unit.expense,
        }
        premium = computed[kind][0] if kind in computed else 0.0
        if kind in ("gross", "actual") and not is_charged:
            premium = kept * unit.gross[0]
            yield "P", f"(1 − β)·Γ = {kept:g} × {unit.gross[0]:.9f} = {premium:.9f}"
        elif is_charged:
            yield "P", "0 for the sum insured, since the premium charged is counted apart"
        yield from self.part(kind, self.bonus if kind == "bonus" else self.insured, premium)
        if is_charged:
            loading = valuation.frequency_loading[0]
            sums = f"{kept:g} / {loading:g} = {kept / loading:.9f}"
            yield "the premium", f"for each unit that is charged, P is (1 − β)/λ = {sums}"
            yield from self.part("charged", self.first_premium, kept / loading)
        if f"{kind}_per_policy_start" in self.factors and (loads.fee or unit.per_policy[0]):
            gross = 0.0 if is_charged else unit.per_policy[0]
            premium = kept * gross - loads.fee
            sums = f"{kept:g} × {gross:,.9f} − {loads.fee:,.2f} = {premium:z,.9f}"
            yield "each policy", f"P is (1 − β)·Γp − fee = {sums}"
            yield from self.part(f"{kind}_per_policy", self.policies, premium)
        column = "reserve_exact" if kind == "net" else f"reserve_{kind}"
        yield "reserve", f"{self.policy[column]:,.6f}"

    def part(self, curve: str, amount: float, premium: float) -> Sum:
        """One of the run's curves, of which `premium` is the first year's, times an amount."""
        on = self.pricing if curve.startswith("cash") else self.valuation
        reserve = getattr(on, "bonus" if curve == "cash_bonus" else curve)
        outgo = Outgo(*(np.ravel(weight)[0] for weight in reserve.outgo))
        for k, end in ((self.t, "start"), (self.t + 1, "end"))[: 2 if self.f else 1]:
            sums = self._on_anniversary(on, curve, k, outgo, premium)
            yield f"V({k})", f"{sums} {self.factors[f'{curve}_{end}']:z.9f}"
        total, sums = self._between(amount, curve)
        symbol = next((name for end, name in HELD_FOR.items() if curve.endswith(end)), "S")
        if self.f:
            yield "between", f"{symbol}·((1 − f)·V({self.t}) + f·V({self.t + 1})) = {sums}"
        else:
            yield "today", f"{symbol}·V({self.t}) = {sums}, before today's payments"
        for sign, what, (part, rate) in self._in_advance(on, curve, outgo):
            if value := amount * part * rate:
                sums = f"{amount:,.2f} × {part:.9f}" + f" × {rate:.9f}" * bool(rate != 1)
                yield sign, f"{what} {sums} = {value:,.6f}"
                total += value if sign == "+" else -value
        return total

    def _on_anniversary(
        self, on: Valuation, curve: str, k: int, outgo: Outgo, premium: float
    ) -> str:
        if curve == "fpt" and k == 0:
            return "with the first year's premium:"
        if on is not self.valuation:  # a life may outlive the table that it was priced on
            k = min(k, on.contracts.last_anniversary(on.basis)[0])
        benefits, annuity, costs, refunds = (grid[k, 0] for grid in on.now)
        terms = {f"A({k})": f"{benefits:.9f}"} if outgo.benefits else {}
        if outgo.refunds and refunds:
            refunded = "1/λ" if curve == "charged" else "Γp" if "per_policy" in curve else "Γ"
            terms[f"{refunded}·R({k})"] = f"{outgo.refunds:.9f} × {refunds:.9f}"
        if outgo.costs:
            terms[f"C({k})"] = f"{costs:.9f}"
        if curve == "cash" and (spread := self.spread):
            terms[f"Z·B({k})"] = (
                f"{spread.costs / spread.at_issue:.9f} × {spread.now.get(k, 0):.9f}"
            )
        formula, sums = (" + ".join(parts) or "0" for parts in (terms, terms.values()))
        if curve.endswith("bonus"):
            return f"{formula} ="
        return f"{formula} − P·ä({k}) = {sums} − {premium:.9f} × {annuity:.9f} ="

    def _in_advance(
        self, on: Valuation, curve: str, outgo: Outgo
    ) -> Iterator[tuple[str, str, tuple[float, float]]]:
        """Each term's sign, its name, and the two factors that it is the product of."""
        contracts, factors, ahead = self.valuation.contracts, self.factors, self.place.ahead
        irregular = IrregularYear(on, self.place).terms
        paid_for = ahead(int(contracts.premium_frequency[0]))
        single = contracts.premium_months[0] == 12
        yield (
            "+",
            "single premium paid" if single else "unearned premium",
            (irregular.get("premiums", paid_for), factors[f"{curve}_due"]),
        )
        annuity_ahead = ahead(int(contracts.annuity_frequency[0]))
        for name, weight, part, yearly in (
            ("annuity", outgo.benefits, annuity_ahead, factors["annuity"]),
            ("survival benefit", outgo.benefits, self.place.year_ahead, factors.get("survival", 0)),
            ("costs", outgo.costs, paid_for, factors["cost"]),
            ("claims", outgo.benefits, 0, 0),
            ("refunds", outgo.refunds, 0, 0),
        ):
            ahead_by, rate = (irregular[name], 1) if name in irregular else (part, yearly)
            yield "−", f"{name} paid in advance", (ahead_by, float(weight * rate))

    def _between(self, amount: float, curve: str) -> tuple[float, str]:
        f, (start, end) = self.f, (self.factors[f"{curve}_{name}"] for name in ("start", "end"))
        total = amount * ((1 - f) * start + f * end)
        unit = f"({1 - f:.9f} × {start:z.9f} + {f:.9f} × {end:z.9f})" if f else f"{start:z.9f}"
        return total, f"{amount:,.2f} × {unit} = {total:z,.6f}"

    @cached_property
    def spread(self) -> Spread | None:
        pricing, years = self.pricing, self.pricing.basis.surrender_spread
        costs = pricing.loads.zillmer * pricing.alpha_term[0] * pricing.gross_premium[0]
        if not (years and costs):
            return None
        at_issue, now = pricing.first_premiums(years)
        return Spread(costs, at_issue[0], dict(enumerate(now[:, 0])))

    def _interest(self, rate: float) -> Iterator[LabelledText]:
        own, years = self.valuation.basis.interest, self.booking.reference_years
        yield (
            "V*",
            f"the chosen reserve with premiums held, at {100 * min(own, rate):.6g}% for {years} "
            f"policy years and at {100 * own:.6g}% after that",
        )
        for what, amount, curve in (
            ("sum insured", self.insured, "reference"),
            ("bonus", self.bonus, "reference_bonus"),
            ("premium", self.first_premium, "reference_charged"),
            ("policies", self.policies, "reference_per_policy"),
        ):
            if f"{curve}_start" in self.factors and amount:
                yield f"V* − V on the {what}", self._between(amount, curve)[1]
        added, reserve = self.policy["floor_addition"], self.policy["reserve_interest"]
        yield "reserve", f"that less the floor's {added:,.6f}, and at least 0: {reserve:,.6f}"

    def _booked(self) -> Iterator[LabelledText]:
        policy, floor = self.policy, self.booking.floor
        yield "chosen", f"{self.booking.column} = {policy[self.booking.column]:,.6f}"
        if "reserve_bonus" in policy:
            yield "+", f"reserve_bonus = {policy['reserve_bonus']:,.6f}"
        if self.booking.running_costs:
            yield "+", f"reserve_expense = {policy['reserve_expense']:,.6f}"
        if floor == "surrender_value" and policy.get("surrender_value") is not None:
            yield "floor", f"surrender_value = {policy['surrender_value']:,.6f}"
        elif floor != "none":
            yield "floor", "0"
        if floor != "none":
            yield "+", f"added by the floor {policy['floor_addition']:,.6f}"
        if "reserve_interest" in policy:
            yield "+", f"reserve_interest = {policy['reserve_interest']:,.6f}"
        yield "booked", f"{policy['reserve_booked']:,.6f}"
