"""The model points' yearly errors and their bound, from their cash flows and the book's."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import accumulate
from typing import Any

from .amounts import Figure
from .future_totals import AT_CLAIM, AT_START
from .policy import Settings
from .projection import CLAIM_TIMES, assumed_for
from .reserves import DIGITS, ROUNDING

Flows = Iterable[Mapping[str, Any]]
"""For each basis and product, its flows by month."""


def errors(book: Flows, points: Flows, config: Settings) -> dict[tuple[str, int | None], Figure]:
    """By measure and year. The `bound` adds up each curve's largest running error."""
    by_year: dict[tuple[str, int | None], float] = defaultdict(float)
    by_curve: dict[str, dict[float, float]] = defaultdict(lambda: defaultdict(float))
    size = 0.0
    for side, table in ((-1, book), (1, points)):
        for flows in table:
            assumed = assumed_for(config, flows["basis"], flows["product"])
            for name, sign in (AT_START | AT_CLAIM).items():
                lag = CLAIM_TIMES[assumed["claims"]] if name in AT_CLAIM else 0
                for month, amount in enumerate(flows[name]):
                    by_year[name, month // 12] += side * amount
                    by_curve[assumed["curve"]][month + lag] += side * sign * amount
                    size += abs(amount)
    running = (accumulate(error for _, error in sorted(x.items())) for x in by_curve.values())
    by_year["bound", None] = sum(max(map(abs, totals)) for totals in running)
    return {key: Figure(error, ROUNDING + DIGITS * size) for key, error in by_year.items()}
