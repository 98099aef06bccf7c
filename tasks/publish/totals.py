"""A run's headline figures, as plain numbers."""

from typing import Any

from ... import sql
from ...store import dictionary


def totals(con: sql.Connection) -> dict[str, Any]:
    policies = sql.rows(
        con,
        "select coalesce(sum(columns(* exclude (basis, product, issue_year, reserve_f))), 0) "
        "as '\\0' from summary",
    )[0]
    groups = sql.rows(con, sql.query("report/group_totals"))[0]
    tables = {name for (name,) in con.execute("show tables").fetchall()}
    if "model_points" in tables:
        groups |= sql.rows(con, sql.query("report/model_point_totals"))[0]
    if "capital" in tables:
        groups["risk_margin"] = sql.one(con, "select fsum(risk_margin order by year) from capital")
    return _plain(policies | groups) | {"reconciliation": reconciliation(con)}


def totals_of_studies(con: sql.Connection) -> dict[str, Any]:
    flagged = {
        table: sql.one(con, f"select count(*) from {table} where not in_domain")
        for table in sorted(dictionary.tables())
        if "in_domain" in dictionary.columns_of(table)
    }
    return {
        "outside_domain": flagged,
        "left_out": sql.rows(con, sql.query("report/left_out"))[0],
    }


def reconciliation(con: sql.Connection) -> dict[str, dict[str, Any]]:
    return {row.pop("status"): _plain(row) for row in sql.rows(con, "from reconciliation")}


def _plain(row: dict[str, Any]) -> dict[str, Any]:
    return {name: value if isinstance(value, int) else float(value) for name, value in row.items()}
