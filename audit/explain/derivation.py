"""The arithmetic of one policy's net reserve and of its booked one, line by line."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

from ...actuarial.reserves import Valuation
from ...readers.settings.results import BookingSettings
from ...report.summary import aligned
from ...second_opinion.timing import period_by_date, period_by_duration
from ...store import dictionary

LabelledText = tuple[str, object]


def section(title: str, *rows: LabelledText) -> list[str]:
    return ["", title, *aligned([(label, str(text)) for label, text in rows], left=2)]


@dataclass
class Derivation:
    """`policy` and `factors` are the stored rows. `valuation` has that one contract."""

    policy: Mapping[str, Any]
    valuation: Valuation
    factors: Mapping[str, Any]
    booking: BookingSettings
    day: date

    def __post_init__(self) -> None:
        self.t, self.f = int(self.policy["duration"]), self.policy["duration"] % 1

    def _all(self, column: str) -> float:
        """An amount for all the row's policies."""
        count = self.policy.get("count")
        return float(self.policy[column] or 0) * (1 if count is None else float(count))

    def lines(self) -> Iterator[str]:
        refunds = [("R(t)", "refunds to come, of a premium of 1 a year; A(t) includes Γ·R(t)")]
        yield from section(
            f"Net reserve in policy year t = {self.t}, at the fraction f = {self.f:.9f}",
            ("A(t)", "benefits to come: death ΔM/D, maturity D(n)/D, annuity ΔN/D, by schedule"),
            ("ä(t)", "premiums of 1 a year to come: ΔN/D, adjusted for any instalments"),
            *refunds * self.valuation.has_refunds,
            *self._reserve("net"),
        )
        needed = {self.booking.reserve, *["bonus"] * ("reserve_bonus" in self.policy)}
        if self.booking.floor == "surrender_value" and "reserve_zillmer" in self.policy:
            needed.add("zillmer")
        for name, amount in dictionary.amounts().items():
            if (kind := name.removeprefix("reserve_")) in needed:
                yield from section(amount.title or amount.label, *self._reserve(kind))
        if self.booking.running_costs:
            yield from section(dictionary.label("reserve_expense"), *self._running_costs())
        if self.booking.reference_rate is not None:
            yield from section("Interest reserve", *self._interest(self.booking.reference_rate))
        yield from section("Booked reserve", *self._booked())

    def _premiums(self, kind: str) -> Iterator[LabelledText]:
        priced = self.valuation.pricing or self.valuation
        premiums, loads, years = priced.premiums, priced.loads, priced.alpha_term[0]
        plain, annuity, costs, refunds = (grid[:, 0] for grid in priced.at_issue)
        benefits, net, gross = (
            priced.insured(priced.at_issue)[:, 0],
            premiums.net[0],
            premiums.gross[0],
        )
        if not annuity[0]:
            yield "P", "0, as the policy is paid-up"
            return
        if self.valuation.pricing:
            yield (
                "priced",
                f"values at issue are on the pricing basis, at {100 * priced.basis.interest:.6g}%",
            )
        if kind in ("zillmer", "gross", "actual") or (kind == "net" and refunds[0]):
            yield "C(t)", "running costs to come"
            formula = "(A(0) + C(0)) / ((1 − β)·ä(0) − α·m"
            bottom = f"{1 - loads.beta:g} × {annuity[0]:.9f} − {loads.alpha:g} × {years:g}"
            if refunds[0]:
                formula, bottom = (
                    f"without refunds in A, {formula} − R(0)",
                    f"{bottom} − {refunds[0]:.9f}",
                )
            yield "Γ", f"{formula}) = ({plain[0]:.9f} + {costs[0]:.9f}) / ({bottom}) = {gross:.9f}"
        if kind == "zillmer":
            sums = f"{net:.9f} + {loads.zillmer:g} × {years:g} × {gross:.9f} / {annuity[0]:.9f}"
            yield "P", f"net premium + z·m·Γ/ä(0) = {sums} = {premiums.zillmer[0]:.9f}"
        elif kind in ("gross", "actual"):
            yield "P", f"(1 − β)·Γ = {(1 - self.valuation.loads.beta) * gross:.9f}"
        elif kind == "fpt" and priced.contracts.premium_term[0] > 1:
            later, more = (premium[0] for premium in priced.fpt_premiums)
            yield "P", f"A(1) / ä(1) = {benefits[1]:.9f} / {annuity[1]:.9f} = {later:.9f}"
            yield "", f"in the first year {later + more:.9f}, which pays for that year alone"
        else:
            yield "P", f"A(0) / ä(0) = {benefits[0]:.9f} / {annuity[0]:.9f} = {net:.9f}"

    def _reserve(self, kind: str) -> Iterator[LabelledText]:
        """Values per unit are the run's own. The terms behind them are worked out again."""
        t, f, factors, valuation = self.t, self.f, self.factors, self.valuation
        now, costed = valuation.now, kind in ("gross", "actual")
        amount = self._all("bonus" if kind == "bonus" else "sum_insured")
        start, end, due = (factors[f"{kind}_{name}"] for name in ("start", "end", "due"))
        if kind == "bonus":
            outgo, premium = now.benefits, 0.0
        elif kind == "actual" and valuation.contracts.charged[0]:
            # The premium charged, per unit of sum insured, takes the gross premium's place.
            charged = self._all("premium") if amount == 0 else self._all("premium") / amount
            outgo = (amount != 0) * (now.benefits + now.costs) + charged * now.refunds
            premium = (1 - valuation.loads.beta) * charged
            start, end, due = (
                (amount != 0) * factors[f"actual_{name}"] + charged * factors[f"charged_{name}"]
                for name in ("start", "end", "due")
            )
            yield (
                "P",
                f"(1 − β) × the {self._all('premium'):,.2f} charged, per unit = {premium:.9f}",
            )
            amount = amount or 1.0
        else:
            outgo = valuation.insured(now) + now.costs * costed
            kept = (1 - valuation.loads.beta) * valuation.gross_premium
            by_kind = {
                "net": valuation.net_premium,
                "zillmer": valuation.zillmer_premium,
                "fpt": valuation.fpt_premiums[0],
            }
            premium = by_kind.get(kind, kept)[0]
            yield from self._premiums(kind)
        for k, reserve in ((t, start), (t + 1, end))[: 2 if f else 1]:
            formula = f"A({k}){f' + C({k})' * costed} − P·ä({k})"
            sums = f"{formula} = {outgo[k, 0]:.9f} − {premium:.9f} × {now.premiums[k, 0]:.9f} ="
            if kind == "bonus":
                sums = f"A({k}), without refunds ="
            elif kind == "fpt" and k == 0:
                sums = "with the first year's premium:"
            yield f"V({k})", f"{sums} {reserve:.9f}"
        line = amount * ((1 - f) * start + f * end)
        if f:
            sums = f"{amount:,.2f} × ({1 - f:.9f} × {start:.9f} + {f:.9f} × {end:.9f})"
            yield "between", f"S·((1 − f)·V({t}) + f·V({t + 1})) = {sums} = {line:,.6f}"
        else:
            sums = f"{amount:,.2f} × {start:.9f} = {line:,.6f}"
            yield "today", f"S·V({t}) = {sums}, before today's payments"
        contracts, insured = valuation.contracts, kind == "bonus" or self._all("sum_insured") != 0
        paid = "single premium paid" if contracts.premium_term[0] == 1 else "unearned premium"
        for sign, what, k, yearly in (
            ("+", paid, contracts.premium_frequency[0], due),
            ("−", "annuity paid in advance", contracts.frequency[0], factors["annuity"] * insured),
            ("−", "survival benefit paid", 1, factors.get("survival", 0) * insured),
            (
                "−",
                "running cost paid in advance",
                contracts.premium_frequency[0],
                factors["cost"] * costed * insured,
            ),
        ):
            if yearly and (ahead := self.ahead(int(k))):
                sums = f"{amount:,.2f} × {ahead:.9f} of a year × {yearly:.9f}"
                yield sign, f"{what} {sums} = {amount * ahead * yearly:,.6f}"
        column = "reserve_exact" if kind == "net" else f"reserve_{kind}"
        yield "reserve", f"{self.policy[column]:,.6f}"

    def _running_costs(self) -> Iterator[LabelledText]:
        valuation, factors, t, f = self.valuation, self.factors, self.t, self.f
        now, loading = valuation.now, valuation.premiums.expense[0]
        yield "C(t)", f"running costs to come, for which each premium has E = {loading:.9f}"
        for k, end in ((t, "start"), (t + 1, "end"))[: 2 if f else 1]:
            sums = f"{now.costs[k, 0]:.9f} − {loading:.9f} × {now.premiums[k, 0]:.9f}"
            yield f"U({k})", f"C({k}) − E·ä({k}) = {sums} = {factors[f'expense_{end}']:.9f}"
        yield "between", self._between("sum_insured", "expense")
        ahead = self.ahead(int(valuation.contracts.premium_frequency[0]))
        if ahead and (yearly := factors["expense_due"] - factors["cost"]):
            amount = self._all("sum_insured")
            sums = f"{amount:,.2f} × {ahead:.9f} of a year × {yearly:.9f}"
            yield "+", f"loading less costs paid in advance {sums} = {amount * ahead * yearly:,.6f}"
        yield "reserve", f"{self.policy['reserve_expense']:,.6f}"

    def _interest(self, rate: float) -> Iterator[LabelledText]:
        own, years = self.valuation.basis.interest, self.booking.reference_years
        yield (
            "V*",
            f"the chosen reserve with premiums held, at {100 * min(own, rate):.6g}% for {years} "
            f"policy years and at {100 * own:.6g}% after that",
        )
        for column, curve in (
            ("sum_insured", "reference"),
            ("bonus", "reference_bonus"),
            ("premium", "reference_charged"),
        ):
            if f"{curve}_start" in self.factors and self._all(column):
                yield f"V* − V on the {column.replace('_', ' ')}", self._between(column, curve)
        added, reserve = self.policy["floor_addition"], self.policy["reserve_interest"]
        yield "reserve", f"that less the floor's {added:,.6f}, and at least 0: {reserve:,.6f}"

    def _between(self, column: str, curve: str) -> str:
        amount, f = self._all(column), self.f
        start, end = (self.factors[f"{curve}_{name}"] for name in ("start", "end"))
        sums = f"{amount:,.2f} × ({1 - f:.9f} × {start:.9f} + {f:.9f} × {end:.9f})"
        return f"{sums} = {amount * ((1 - f) * start + f * end):,.6f}"

    def ahead(self, k: int) -> float:
        """The part of a year that the last of k payments a year still covers."""
        issued, paid = self.policy.get("issue_date"), self.booking.due_today == "paid"
        if issued:
            return period_by_date(issued, self.day, k, paid).ahead
        return period_by_duration(self.policy["duration"], k, paid).ahead

    def _booked(self) -> Iterator[LabelledText]:
        policy, floor = self.policy, self.booking.floor
        yield "chosen", f"{self.booking.column} = {policy[self.booking.column]:,.6f}"
        if "reserve_bonus" in policy:
            yield "+", f"reserve_bonus = {policy['reserve_bonus']:,.6f}"
        if self.booking.running_costs:
            yield "+", f"reserve_expense = {policy['reserve_expense']:,.6f}"
        if floor == "surrender_value" and policy.get("surrender_value") is not None:
            yield (
                "floor",
                f"the surrender value, {self._surrender()} = {policy['surrender_value']:,.6f}",
            )
        elif floor != "none":
            yield "floor", "0"
        if floor != "none":
            yield "+", f"added by the floor {policy['floor_addition']:,.6f}"
        if "reserve_interest" in policy:
            yield "+", f"reserve_interest = {policy['reserve_interest']:,.6f}"
        yield "booked", f"{policy['reserve_booked']:,.6f}"

    def _surrender(self) -> str:
        policy, basis, contracts = self.policy, self.valuation.basis, self.valuation.contracts
        if self.t == contracts.term[0]:
            return "which is the maturity"
        if 12 * self.t >= contracts.surrenders_until(basis)[0]:
            return "which this policy does not have"
        reserve = f"{policy.get('reserve_zillmer', policy['reserve_exact']):,.6f}"
        if basis.priced_on:
            reserve = "the Zillmer reserve on the pricing basis"
        bonus = " + the bonus's value" * ("reserve_bonus" in policy)
        due = ", but all of today's survival benefit" * bool(
            self.factors.get("survival") and not self.ahead(1)
        )
        return f"(1 − {basis.deduction:g}) × (max(0, {reserve}){bonus}){due}"
