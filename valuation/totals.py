"""Adding up a run's results."""

from typing import Any

from .. import sql
from .job import Job


def tally(con: sql.Connection, job: Job) -> None:
    """Build `summary`, and the finer temporary table `tally`, from `policy_reserves`."""
    columns = con.table("policy_reserves").columns
    amounts = columns[columns.index("net_premium") : columns.index("floor_addition") + 1]
    sql.build(con, "value/tally", "temp table", amounts=amounts, given=columns, booking=job.booking)
    sql.build(con, "value/summary", amounts=amounts)


def totals(con: sql.Connection) -> dict[str, Any]:
    """A run's headline figures, as plain numbers."""
    policies = sql.rows(
        con,
        "select coalesce(sum(columns(* exclude (basis, product, issue_year, reserve_f))), 0) "
        "as '\\0' from summary",
    )[0]
    groups = sql.rows(con, sql.query("report/group_totals"))[0]
    figures = {
        name: value if isinstance(value, int) else float(value)
        for name, value in (policies | groups).items()
    }
    flagged = {}
    for (table,) in con.execute(
        "select table_name from duckdb_columns() where column_name = 'in_domain' order by all"
    ).fetchall():
        flagged[table] = sql.one(con, f"select count(*) from {sql.name(table)} where not in_domain")
    return figures | {"reconciliation": reconciliation(con), "outside_domain": flagged}


def reconciliation(con: sql.Connection) -> dict[str, dict[str, Any]]:
    rows = sql.rows(
        con, "select * replace (sum_insured::double as sum_insured) from reconciliation"
    )
    return {row.pop("status"): row for row in rows}
