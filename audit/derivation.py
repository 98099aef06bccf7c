"""The arithmetic of one policy's net reserve and of its booked one, line by line."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

from ..actuarial.reserves import Valuation
from ..readers.settings.results import BookingSettings
from ..report.summary import aligned
from ..second_opinion.timing import period_by_date, period_by_duration

Line = tuple[str, object]
TITLES = {"zillmer": "Zillmer reserve", "gross": "Gross reserve", "fpt": "Full preliminary term"}


def section(title: str, *rows: Line) -> list[str]:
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
        count = self.policy.get("count")
        self.amount = float(self.policy["sum_insured"]) * (1 if count is None else float(count))
        self.t, self.f = int(self.policy["duration"]), self.policy["duration"] % 1

    def lines(self) -> Iterator[str]:
        yield from section(
            f"Net reserve in policy year t = {self.t}, at the fraction f = {self.f:.9f}",
            ("A(t)", "benefits to come: death ΔM/D, maturity D(n)/D, annuity ΔN/D"),
            ("ä(t)", "premiums of 1 a year to come: ΔN/D, adjusted for any instalments"),
            *self._reserve("net"),
        )
        needed = {self.booking.reserve}
        if self.booking.floor == "surrender_value" and "reserve_zillmer" in self.policy:
            needed.add("zillmer")
        for kind in sorted(needed - {"net"}):
            yield from section(TITLES[kind], *self._reserve(kind))
        yield from section("Booked reserve", *self._booked())

    def _premiums(self, kind: str) -> Iterator[Line]:
        valuation, loads = self.valuation, self.valuation.loads
        benefits, annuity, costs = (grid[:, 0] for grid in valuation.at_issue)
        net, gross, years = (
            valuation.net_premium[0],
            valuation.gross_premium[0],
            valuation.alpha_term[0],
        )
        if not annuity[0]:
            yield "P", "0, as the policy is paid-up"
        elif kind == "net":
            yield "P", f"A(0) / ä(0) = {benefits[0]:.9f} / {annuity[0]:.9f} = {net:.9f}"
        elif kind == "fpt":
            if valuation.contracts.premium_term[0] > 1:
                first, later = valuation.fpt.premium[:2, 0]
                yield "P", f"A(1) / ä(1) = {benefits[1]:.9f} / {annuity[1]:.9f} = {later:.9f}"
                yield "", f"in the first year {first:.9f}, which pays for that year alone"
            else:
                yield "P", f"the net single premium, {net:.9f}"
        else:
            yield "C(t)", "running costs to come"
            top = f"({benefits[0]:.9f} + {costs[0]:.9f})"
            bottom = f"({1 - loads.beta:g} × {annuity[0]:.9f} − {loads.alpha:g} × {years:g})"
            yield "Γ", f"(A(0) + C(0)) / ((1 − β)·ä(0) − α·m) = {top} / {bottom} = {gross:.9f}"
            if kind == "gross":
                yield "P", f"(1 − β)·Γ = {(1 - loads.beta) * gross:.9f}"
            else:
                sums = f"{net:.9f} + {loads.zillmer:g} × {years:g} × {gross:.9f} / {annuity[0]:.9f}"
                yield "P", f"net premium + z·m·Γ/ä(0) = {sums} = {valuation.zillmer_premium[0]:.9f}"

    def _reserve(self, kind: str) -> Iterator[Line]:
        yield from self._premiums(kind)
        t, f, amount, factors = self.t, self.f, self.amount, self.factors
        now, due = self.valuation.now, getattr(self.valuation, kind).premium[:, 0]
        spread = kind == "fpt" and self.valuation.contracts.premium_term[0] > 1
        outgo, premium = now.benefits + now.costs * (kind == "gross"), due[int(spread)]
        start, end = factors[f"{kind}_start"], factors[f"{kind}_end"]
        for k, reserve in ((t, start), (t + 1, end))[: 2 if f else 1]:
            formula = f"A({k}){f' + C({k})' if kind == 'gross' else ''} − P·ä({k})"
            sums = f"{outgo[k, 0]:.9f} − {premium:.9f} × {now.premiums[k, 0]:.9f}"
            first_year = spread and k == 0
            yield (
                f"V({k})",
                f"{reserve:.9f}, with the first premium"
                if first_year
                else f"{formula} = {sums} = {reserve:.9f}",
            )
        line = amount * ((1 - f) * start + f * end)
        if f:
            sums = f"{amount:,.2f} × ({1 - f:.9f} × {start:.9f} + {f:.9f} × {end:.9f})"
            yield "between", f"S·((1 − f)·V({t}) + f·V({t + 1})) = {sums} = {line:,.6f}"
        else:
            yield (
                "today",
                f"S·V({t}) = {amount:,.2f} × {start:.9f} = {line:,.6f}, before today's payments",
            )
        for sign, what, ahead, yearly in self._in_advance(kind):
            if ahead and yearly:
                sums = f"{amount:,.2f} × {ahead:.9f} of a year × {yearly:.9f}"
                yield sign, f"{what} {sums} = {amount * ahead * yearly:,.6f}"
        column = "reserve_exact" if kind == "net" else f"reserve_{kind}"
        yield "reserve", f"{self.policy[column]:,.6f}"

    def _in_advance(self, kind: str) -> Iterator[tuple[str, str, float, float]]:
        issued, contracts = self.policy.get("issue_date"), self.valuation.contracts
        paid = self.booking.due_today == "paid"
        premium, annuity = (
            period_by_date(issued, self.day, k, paid).ahead
            if issued
            else period_by_duration(self.policy["duration"], k, paid).ahead
            for k in (int(contracts.premium_frequency[0]), int(contracts.frequency[0]))
        )
        yield "+", "unearned premium", premium, self.factors[f"{kind}_due"]
        yield "−", "annuity paid in advance", annuity, self.factors["annuity"]
        yield "−", "running cost paid in advance", premium, self.factors["cost"] * (kind == "gross")

    def _booked(self) -> Iterator[Line]:
        policy, floor = self.policy, self.booking.floor
        chosen = policy[self.booking.column]
        yield "chosen", f"{self.booking.column} = {chosen:,.6f}"
        if floor == "surrender_value":
            reserve = policy.get("reserve_zillmer", policy["reserve_exact"])
            if self.factors["annuity"]:
                why = "an annuity in payment has none"
            elif self.t == self.valuation.contracts.term[0]:
                why = "the maturity"
            else:
                why = f"(1 − {self.valuation.basis.surrender_deduction:g}) × max(0, {reserve:,.6f})"
            yield "floor", f"the surrender value: {why} = {policy['surrender_value']:,.6f}"
        elif floor == "zero":
            yield "floor", "0"
        if floor != "none":
            yield "+", f"added by the floor {policy['floor_addition']:,.6f}"
        yield "booked", f"{policy['reserve_booked']:,.6f}"
