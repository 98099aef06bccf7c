"""What follows from the whole book's future: its interest, profit, capital and risk margin."""

from collections.abc import Iterator, Mapping, Sequence

from .amounts import Figure
from .best_estimate import life_shocks
from .policy import Settings
from .projection import CLAIM_TIMES, discounts
from .reserves import DIGITS, ROUNDING

AT_START = {"premiums": 1, "survival_benefits": -1, "expenses": -1, "commissions": -1}
AT_CLAIM = {"death_benefits": -1, "surrenders": -1}


def earnings(
    reserves: Sequence[float],
    flows: Mapping[str, Sequence[float]],
    assumed: Settings,
    config: Settings,
) -> Iterator[tuple[Figure, Figure]]:
    """Each year's interest and profit, from its opening reserve and the cash flows by month."""
    curve = config["curves"][assumed["curve"]]
    start, claim = (discounts(curve, 0, lag) for lag in (0, CLAIM_TIMES[assumed["claims"]]))
    for year, (opening, closing) in enumerate(zip(reserves, [*reserves[1:], 0], strict=True)):
        paid = [
            (sign * amount, factors[j])
            for signs, factors in ((AT_START, start), (AT_CLAIM, claim))
            for name, sign in signs.items()
            for j, amount in enumerate(flows[name][12 * year : 12 * year + 12], 12 * year)
        ]
        invested = [(opening, start[12 * year]), *paid]
        interest = sum(amount * (d / start[12 * year + 12] - 1) for amount, d in invested)
        profit = sum(amount for amount, _ in paid) + interest - (closing - opening)
        allowed = ROUNDING + DIGITS * (abs(closing) + sum(abs(amount) for amount, _ in invested))
        yield Figure(interest, allowed), Figure(profit, allowed)


def capital(
    losses: Sequence[Mapping[str, Mapping[str, float]]], config: Settings
) -> Iterator[tuple[int, str | None, Figure]]:
    """By year: each risk, their total, and as the risk None the year's part of the margin.

    `losses` are by year and scenario.
    """
    terms = config["risk_margin"]
    named = terms["curve"] or config["best_estimate"]["curve"] or min(config["curves"])
    by_month, weight = discounts(config["curves"][named], 0, 0), 1.0
    for year, changes in enumerate(losses):
        risks = life_shocks(config["shocks"], changes)
        yield from ((year, risk, figure) for risk, figure in risks.items())
        share = terms["cost"] * max(weight, terms["floor"]) * by_month[12 * year + 12]
        total, allowed = risks["total"]
        yield year, None, Figure(share * (total or 0), allowed * max(1, share))
        weight *= terms["taper"]
