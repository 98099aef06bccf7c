"""The premiums charged against the computed ones.

An instalment that is taken for the yearly premium is a half of it or less, and one in cents is a
hundred times as much. A tariff that differs a little from ours is no fault.
"""

from collections.abc import Iterator
from typing import Any

from .... import sql
from ....engine.job import Job
from ....store.columns import policy_columns, policy_rows
from . import Finding
from .previous_run import Previous

LOWEST, HIGHEST, HIGHEST_OF_NET = 0.6, 1.8, 3.0
"""The plausible multiples of the computed premium. A net premium has none of the loadings."""
AS_BEFORE = 0.25
"""A multiple within this share of one that was accepted for the previous run passes."""


def odd_premiums(con: sql.Connection, job: Job, previous: Previous | None) -> Iterator[Finding]:
    checked = previous and any(
        (check["suite"], check["measure"]) == ("data", "premiums") and check["rows"]
        for check in previous.manifest["checks"]
    )
    before = _multiples(con, previous.tables["policy_reserves"]) if previous and checked else {}
    for key, row in _multiples(con, "policy_reserves").items():
        multiple, highest = row["multiple"], HIGHEST if row["loaded"] else HIGHEST_OF_NET
        earlier = before[key]["multiple"] if key in before else 1
        accepted = not LOWEST <= earlier <= highest
        known = accepted and abs(multiple - earlier) <= AS_BEFORE * multiple
        paying = f" with {row['frequency']} payments a year" * (row["frequency"] > 1)
        text = (
            f"{job.portfolio.source}, column premium: on {row['product']}{paying}, the premiums "
            f"charged are {multiple:.3g} times the computed ones; if the column holds each "
            'instalment, set `units = { premium = "instalment" }` under [portfolio], and otherwise '
            "check its unit and the basis"
        )
        yield Finding("premiums", text, float(not known and not LOWEST <= multiple <= highest))


def _multiples(con: sql.Connection, source: str) -> dict[tuple[str, int], dict[str, Any]]:
    columns = policy_columns(con, source)
    query = sql.query(
        "checks/premiums",
        policies=policy_rows(con, source),
        row_count=columns.row_count,
        loaded="gross_premium" in columns.ours,
        has_frequency="frequency" in columns.ours,
    )
    return {(row["product"], row["frequency"]): row for row in sql.rows(con, query)}
