"""The tables from which a reader can work out one contract's present values."""

from collections.abc import Iterator

import numpy as np

from ...actuarial.cash_flows import PresentValues, prospective
from ...actuarial.reserves import Valuation
from ...report.summary import aligned
from .layout import section, table

SYMBOLS = {"benefits": "A", "premiums": "ä", "costs": "C", "refunds": "R"}
MEANINGS = {
    "benefits": "benefits to come, per unit of sum insured",
    "premiums": "premiums to come, if the first year's is 1",
    "costs": "running costs to come, per unit of sum insured",
    "refunds": "refunds to come, if the first year's premium is 1",
}
BY_COMMUTATION = {
    "benefits": ": death ΔM/D, maturity D(n)/D, annuity ΔN/D, by schedule",
    "premiums": ": ΔN/D, adjusted for any instalments",
}
WORTH = {
    "uniform_deaths": "vˢ·(1 − s·q)",
    "woolhouse": "(1 − s) + s·v·(1 − q)",
}


def present_values(valuation: Valuation, t: int) -> Iterator[str]:
    """Commutation values serve only where all years are whole and the premiums are level."""
    contracts, basis = valuation.contracts, valuation.basis
    product = list(basis.products.values())[contracts.product[0]]
    by_year = contracts.in_months(basis)[0] or not product.premiums.is_level
    how = {} if by_year else BY_COMMUTATION
    rows = [
        (f"{SYMBOLS[name]}(t)", MEANINGS[name] + how.get(name, ""))
        for name in PresentValues._fields
        if name in BY_COMMUTATION or getattr(valuation.at_issue, name).any()
    ]
    if not by_year:
        yield from _commutation(valuation, t)
        yield from section("Present values", *rows)
        return
    paid = "over its month" if basis.death_benefit == "immediate" else "at the year's or term's end"
    yield from section(
        "Present values",
        *rows,
        ("each is", "what falls due in the year + discount × (1 − dies) × the next year's value"),
        ("a payment", f"at the time s of a year is worth {WORTH[basis.fractional]} at its start"),
        ("a claim", f"has the chance q/12 in each month, and is paid {paid}"),
        ("q", "the rate of a full year; `dies` is L/12 of it in a last year of L months"),
    )
    yield from _by_year(valuation, "Values year by year")
    if valuation.pricing:
        yield from _by_year(valuation.pricing, "Values year by year on the pricing basis")


def _by_year(valuation: Valuation, title: str) -> Iterator[str]:
    """A contract's values are those of its statuses, each times its weight."""
    for status, flows in valuation.flows:
        columns = {"dies": flows.q, "discount": np.broadcast_to(flows.v, flows.q.shape)}
        for name, symbol in SYMBOLS.items():
            if (stream := getattr(flows, name)) and stream.expected(flows.q).any():
                columns[name] = stream.expected(flows.q)
                columns[f"{symbol}(t)"] = prospective(stream, flows.q, flows.v)
        weights = f": {status.name}, times {status.at_issue[0]:zg} at issue "
        weights += f"and {status.now[0]:zg} today"
        years = range(status.end(valuation.basis)[0] + 1)
        yield from ("", title + weights * (len(valuation.flows) > 1))
        yield from table("t", years, {name: grid[:, 0] for name, grid in columns.items()})


def _commutation(valuation: Valuation, t: int) -> Iterator[str]:
    """The policy's own commutation values, which serve select and joint lives too."""
    contracts, basis = valuation.contracts, valuation.basis
    parts = [status for status, _ in valuation.flows if status.role != "guarantee"]
    n, m = int(contracts.term[0]), int(contracts.premium_term[0])
    years = sorted({0, t, min(t + 1, n), m, int(contracts.deferral[0]), n})
    for status in parts:
        named = f": {status.name}" if len(parts) > 1 and status.name else ""
        size = max(n, int(status.contracts.horizon(basis)[0])) + 1
        q = status.rates(basis, size)[:, 0]
        age = status.contracts.entry_age[0, 0] + np.arange(size)
        alive = 100_000 * np.cumprod([1, *(1 - q[:-1])])
        d, c = alive * basis.v**age, alive * q * basis.v ** (age + 1)
        grid = np.array([q, alive, d, np.cumsum(d[::-1])[::-1], c, np.cumsum(c[::-1])[::-1]]).T
        rows = [(str(k), str(age[k]), *(f"{x:,.6f}" for x in grid[k])) for k in years]
        yield ""
        yield "Rates and commutation values, from 100,000 at entry" + named
        yield from aligned([("t", "age", "q", "l", "D", "N", "C", "M"), *rows], left=0)
    if contracts.last_survivor[0]:
        yield "  Last-survivor values are those of the two lives alone, less those of both jointly."
    elif contracts.has_reversion[0]:
        yield "  The reversion is its share of life 2's annuity, less that of both jointly."
    if contracts.guarantee_months[0]:
        yield "  The guaranteed years count without mortality, once the first payment is reached."
