"""A period's accounts, sources of surplus and experience, as tables for any kind of output."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from .accounts_lines import ACCOUNTS, CLAIMS, INCOME, MAIN_SOURCES, SIDES, SOURCES

Figures = Mapping[str, Any]
"""The figures of a movement, or of one of its segments."""
STUDIES = {"deaths": "Deaths", "lapses": "Lapses and surrenders"}
ASSUMPTIONS = {"reserving_basis": "the reserving basis", "best_estimate": "the best estimate"}
BANDS = {"all": "All", "age": "Age", "policy_year": "Policy year"}
COMPARED = ("exposure", "actual", "expected", "ratio", "lower", "upper")
EXPOSURE = (
    "Each policy is exposed for the days that it was in force, which is called central exposure. "
    "If a 95% interval leaves out 100%, chance alone is unlikely to explain the gap. Amounts are "
    "sums insured with their bonuses, or yearly annuities."
)


class Line(NamedTuple):
    """`kind` is `total`, `group` or `line`. It has an amount for each column of its table."""

    kind: str
    key: str
    label: str
    amounts: list[Any]


def sides_of(figures: Figures) -> dict[str, Figures]:
    """By its label: the gross statement and, with treaties, the ceded and the retained one."""
    if not figures["ceded"]:
        return {"Amount": figures}
    return {label: figures.get(side, figures) for side, label in SIDES.items()}


def account_lines(statements: Sequence[Figures], whole: bool = False) -> Iterator[Line]:
    """Income is positive and a charge negative. Unless `whole`, claims that are 0 are left out."""
    accounts = [statement["accounts"] for statement in statements]
    for name, label in ACCOUNTS.items():
        if name != "claims":
            yield Line(
                "group", name, label, [a[name] if name in INCOME else -a[name] for a in accounts]
            )
            continue
        yield Line("group", name, label, [-sum(a[name].values()) for a in accounts])
        for kind, of_kind in CLAIMS.items():
            if _shown(amounts := [-a[name][kind] for a in accounts]) or whole:
                yield Line("line", f"claims.{kind}", of_kind, amounts)
    yield Line("total", "surplus", "Surplus", [a["surplus"] for a in accounts])


def source_lines(statements: Sequence[Figures], whole: bool = False) -> Iterator[Line]:
    for name, label in SOURCES.items():
        amounts = [statement["sources"][name] for statement in statements]
        if whole or name in MAIN_SOURCES or _shown(amounts):
            yield Line("group", name, label, amounts)
    sums = [sum(statement["sources"].values()) for statement in statements]
    yield Line("total", "surplus", "Surplus, by its sources", sums)
    differences = [statement["difference"] for statement in statements]
    yield Line("group", "difference", "Not explained by the sources", differences)


def main_source_lines(statements: Sequence[Figures]) -> Iterator[Line]:
    """The main sources, the sum of the others, and any difference from the accounts' surplus."""
    sources = [statement["sources"] for statement in statements]
    for name in MAIN_SOURCES:
        yield Line("group", name, name.title(), [of[name] for of in sources])
    others = [sum(x for name, x in of.items() if name not in MAIN_SOURCES) for of in sources]
    yield Line("group", "others", "Others", others)
    if _shown(differences := [statement["difference"] for statement in statements]):
        yield Line("group", "difference", "Not explained", differences)
    yield Line("total", "surplus", "Surplus", [of["accounts"]["surplus"] for of in statements])


def ledger_lines(moved: Figures) -> Iterator[Line]:
    """A line for each account, with the ledger's amount, ours, and the difference."""
    for name, compared in (moved["ledger"] or {}).items():
        yield Line("group", name, ACCOUNTS[name], list(compared.values()))


def _shown(amounts: Sequence[Any]) -> bool:
    return any(abs(amount) >= 0.005 for amount in amounts)


def basis_of_accounts(moved: Figures) -> str:
    """Where the two figures come from that a valuation cannot know."""
    if moved["ledger"] is None:
        return (
            "Investment income is the technical interest, and expenses are the loadings in the "
            "premiums and reserves. Give the ledger's own figures with --actuals."
        )
    shared = (
        " What they differ by from the technical interest and the loadings is shared among the "
        "segments, by their reserves and by their policies."
    )
    return "Investment income and expenses are the ledger's." + shared * bool(moved["segments"])


def studies(moved: Figures, segments: Sequence[tuple[str, Figures]]) -> dict[str, list[Line]]:
    """By its title, each comparison of actual and expected. A line's amounts are by count and by
    amount. `segments` are those to show, with their names.
    """
    by_title: dict[str, list[Line]] = {}
    for name, figures in (("", moved), *segments):
        for row in figures["actual_to_expected"] or ():
            title = f"{STUDIES[row['event']]}, against {ASSUMPTIONS[row['assumption']]}"
            label = name or f"{BANDS[row['by']]} {row['band'] or ''}".strip()
            kind = "total" if row["by"] == "all" else "line"
            line = Line(kind, row["by"], label, [row["count"], row["amount"]])
            by_title.setdefault(title, []).append(line)
    return by_title


def in_words(compared: Figures, places: int) -> list[str]:
    """The actual, the expected, their ratio and its interval."""
    amounts = [f"{compared['actual']:,.0f}", f"{compared['expected']:,.{places}f}"]
    if compared["ratio"] is None:
        return [*amounts, "–", "–"]
    return [
        *amounts,
        f"{compared['ratio']:,.0%}",
        f"{compared['lower']:,.0%} to {compared['upper']:,.0%}",
    ]
