"""Telling our columns of a result table from those that it carries for the user.

The user's may have any name, so they are known by their place. In a query, a column hides an alias
of the same name: a portfolio column `insured` would silently change every formula with that word.
Our own queries therefore read `policy_rows`, and not the table.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, Self

from .. import sql
from ..readers.portfolio.columns import COLUMNS
from . import dictionary

NO_TERMS = ("policy_id", "ceded_share")
"""The published `ceded_share` is a result. The portfolio's is `input_ceded_share`."""


class PolicyColumns(NamedTuple):
    """The columns of one run's `policy_reserves`."""

    ours: list[str]
    carried: list[str]

    @classmethod
    def of(cls, names: Iterable[str]) -> Self:
        names = list(names)
        end = names.index("input_row") + 1
        return cls(names[:end], names[end:])

    @property
    def amounts(self) -> list[str]:
        return [name for name in self.ours if name in dictionary.amounts()]

    @property
    def row_count(self) -> str:
        """SQL for how many times a row's amounts count."""
        return "coalesce(count, 1)" if "count" in self.ours else "1"

    @property
    def terms(self) -> list[str]:
        """Those that repeat a column of the portfolio, other than its id."""
        return [name for name in self.ours if name in COLUMNS and name not in NO_TERMS]


def policy_columns(con: sql.Connection, source: str = "policy_reserves") -> PolicyColumns:
    return PolicyColumns.of(sql.types(con, f"from {source}"))


def policy_rows(
    con: sql.Connection, source: str = "policy_reserves", by: Iterable[str] = ()
) -> str:
    """SQL for a `from` clause with our columns. Those of `by` come as segment_1, segment_2, …

    `row_policies` is what a row adds to a number of policies: its count, or 0 for a rider.
    """
    columns = policy_columns(con, source)
    ours, policies = columns.ours, columns.row_count
    policies = f"if(rider, 0, {policies})" if "rider" in ours else policies
    segments = [f"{sql.name(column)} as segment_{k}" for k, column in enumerate(by, 1)]
    return f"(select {', '.join([*ours, *segments])}, {policies} as row_policies from {source})"


def segment_names(columns: Sequence[str]) -> list[str]:
    """The user's among the columns of `segments`."""
    return list(columns[: columns.index("policies")])
