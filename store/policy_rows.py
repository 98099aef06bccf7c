"""`policy_reserves` for our own queries, without the columns that it carries for the user.

Those may have any name. In a query, a column hides an alias of the same name, so a portfolio with
a column `insured` would silently change every formula that uses that word.
"""

from collections.abc import Iterable

from .. import sql


def policy_rows(
    con: sql.Connection, source: str = "policy_reserves", by: Iterable[str] = ()
) -> str:
    """SQL for a `from` clause. The columns `by`, of any kind, come as segment_1, segment_2, …"""
    columns = list(sql.types(con, f"from {source}"))
    ours = columns[: columns.index("input_row") + 1]
    segments = [f"{sql.name(column)} as segment_{k}" for k, column in enumerate(by, 1)]
    return f"(select {', '.join([*ours, *segments])} from {source})"
