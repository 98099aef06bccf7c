"""The arithmetic of one contract's premiums, per unit of sum insured."""

from collections.abc import Collection, Iterator

from ...actuarial.reserves import Valuation
from .layout import LabelledText


def premiums(valuation: Valuation, published: Collection[str]) -> Iterator[LabelledText]:
    """The first year's. Those with loadings are shown if the run has `published` them."""
    priced = valuation.pricing or valuation
    unit, loads = priced.premiums, priced.loads
    _, annuity, costs, refunds = (grid[:, 0] for grid in priced.at_issue)
    if not annuity[0]:
        yield "P", "0, as the policy is paid-up"
        return
    if valuation.pricing:
        rate = 100 * priced.basis.interest
        yield "priced", f"values at issue are on the pricing basis, at {rate:.6g}%"
    if "gross_premium" in published or refunds[0]:
        yield from _gross(priced)
    yield "net P", f"{_level_from(priced, 0)} = {unit.net[0]:.9f}"
    if priced.contracts.premium_term[0] > 1 and annuity[1]:
        later, more = (premium[0] for premium in priced.fpt_premiums)
        yield "preliminary term", f"{_level_from(priced, 1)} = {later:.9f}"
        yield "", f"in the first year {later + more:.9f}, which pays for that year alone"
    if "gross_premium" in published:
        financed = f"{loads.zillmer:g} × {priced.alpha_term[0]:.9g} × {unit.gross[0]:.9f}"
        sums = f"{unit.net[0]:.9f} + {financed} / {annuity[0]:.9f}"
        yield "Zillmer", f"net P + z·m·Γ/ä(0) = {sums} = {unit.zillmer[0]:.9f}"
        sums = f"{costs[0]:.9f} / {annuity[0]:.9f}"
        yield "running costs", f"C(0) / ä(0) = {sums} = {unit.expense[0]:.9f}"


def _level_from(priced: Valuation, t: int) -> str:
    benefits, annuity, _, refunds = (grid[t, 0] for grid in priced.at_issue)
    if not refunds:
        return f"A({t}) / ä({t}) = {benefits:.9f} / {annuity:.9f}"
    sums = f"({benefits:.9f} + {priced.gross_premium[0]:.9f} × {refunds:.9f}) / {annuity:.9f}"
    return f"(A({t}) + Γ·R({t})) / ä({t}) = {sums}"


def _gross(priced: Valuation) -> Iterator[LabelledText]:
    unit, loads, m = priced.premiums, priced.loads, priced.alpha_term[0]
    benefits, annuity, costs, refunds = (grid[0, 0] for grid in priced.at_issue)
    if loads.alpha:
        yield "m", f"{m:.9g}, the sum of the premiums that bear acquisition costs"
    kept = (1 - loads.beta) * annuity - loads.alpha * m - refunds
    formula = "(1 − β)·ä(0) − α·m"
    sums = f"{1 - loads.beta:g} × {annuity:.9f} − {loads.alpha:g} × {m:.9g}"
    if refunds:
        formula, sums = f"{formula} − R(0)", f"{sums} − {refunds:.9f}"
    yield "K", f"what is kept of the premiums, {formula} = {sums} = {kept:.9f}"
    formula, sums = "A(0) + C(0)", f"{benefits:.9f} + {costs:.9f}"
    if loads.alpha_sum:
        formula, sums = f"{formula} + alpha_sum", f"{sums} + {loads.alpha_sum:g}"
    yield "gross Γ", f"({formula}) / K = ({sums}) / {kept:.9f} = {unit.gross[0]:.9f}"
    if loads.per_policy:
        sums = f"({loads.initial:,.2f} + {loads.fee:,.2f} × {annuity:.9f}) / {kept:.9f}"
        yield "a policy's Γp", f"(initial + fee·ä(0)) / K = {sums} = {unit.per_policy[0]:,.9f}"
