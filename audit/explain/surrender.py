"""The arithmetic of one policy's surrender value, and of the paid-up sum that it buys."""

from collections.abc import Iterator

from .derivation import Derivation, Sum
from .in_advance import IrregularYear
from .layout import LabelledText, section


def surrender(of: Derivation) -> Iterator[str]:
    if (value := of.policy.get("surrender_value")) is None:
        return
    until = of.valuation.contracts.surrenders_until(of.valuation.basis)[0]
    if of.place.at_the_end:
        lines: list[LabelledText] = [("the term", "ends today, so nothing is deducted")]
    elif 12 * of.t + of.place.months_passed >= until:
        lines = [("none", "since this policy cannot be surrendered")]
    else:
        if of.valuation.pricing:
            title = "Paid in advance on the pricing basis"
            yield from IrregularYear(of.pricing, of.place).lines(title)
        lines = list(_values(of))
    yield from section("Surrender value", *lines, ("value", f"{value:,.6f}"))


def _values(of: Derivation) -> Iterator[LabelledText]:
    share = float(of.valuation.surrender_share[of.t, 0])
    yield "deduction", f"{100 * (1 - share):.6g}% in policy year {of.t}"
    held = yield from _guaranteed(of)
    cash = yield from _after_deduction(of, held, of.insured, share)
    yield from _paid_up(of, cash)
    if of.bonus:
        yield "the bonus", "is surrendered in the same way"
        held = float(of.policy["reserve_bonus"])
        if "cash_bonus_start" in of.factors:
            held = yield from of.part("cash_bonus", of.bonus, 0.0)
        yield from _after_deduction(of, held, of.bonus, share)


def _guaranteed(of: Derivation) -> Sum:
    """The reserve that the surrender value of the sum insured is made of."""
    if "cash_start" not in of.factors:
        column = "reserve_zillmer" if "reserve_zillmer" in of.policy else "reserve_exact"
        yield "rests on", f"{column} = {of.policy[column]:,.6f}"
        return float(of.policy[column])
    yield "rests on", "the Zillmer reserve" + " on the pricing basis" * bool(of.valuation.pricing)
    if spread := of.spread:
        years = of.pricing.basis.surrender_spread
        sums = f"{spread.costs:.9f} / {spread.at_issue:.9f} = {spread.costs / spread.at_issue:.9f}"
        yield "B(t)", f"like ä(t), for the premiums of the first {years} policy years alone"
        yield "Z", f"the costs that each of those pays off, z·m·Γ/B(0) = {sums}"
    return (yield from of.part("cash", of.insured, of.pricing.zillmer_premium[0]))


def _after_deduction(of: Derivation, held: float, amount: float, share: float) -> Sum:
    due = 0 if of.place.year_ahead else amount * of.factors.get("survival", 0)
    cash = due + share * max(0, held - due)
    in_full = f"all of today's survival benefit, {due:,.6f} + " * bool(due)
    yield "paid out", f"{in_full}{share:g} × max(0, {held - due:z,.6f}) = {cash:,.6f}"
    return float(cash)


def _paid_up(of: Derivation, cash: float) -> Iterator[LabelledText]:
    published = float(of.policy["paid_up_sum"])
    if not 0 < published < of.insured - 1e-6:
        yield "paid-up sum", "all of the sum insured, " * bool(published) + f"{published:,.6f}"
        return
    start, end = (of.factors[f"paid_up_price_{name}"] for name in ("start", "end"))
    paid = of.place.year_ahead * of.factors.get("survival", 0)
    paid += IrregularYear(of.pricing, of.place).terms.get("claims", 0)
    price = (1 - of.f) * start + of.f * end - paid
    sums = f"{1 - of.f:.9f} × {start:.9f} + {of.f:.9f} × {end:.9f}" + f" − {paid:.9f}" * bool(paid)
    yield "price", f"of a paid-up sum of 1, with its running costs = {sums} = {price:.9f}"
    yield "paid-up sum", f"{cash:,.6f} / {price:.9f} = {published:,.6f}"
