"""The table `exclusions`: why the filter left rows out."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from ... import sql
from ...engine.job import Job
from ...engine.parquet import write
from ...engine.partitions import of_all_partitions
from ...readers.portfolio.row_filter import normalised


def write_excluded_rows(con: sql.Connection, job: Job, folder: Path) -> None:
    """Leave an open partition's `excluded_rows`."""
    by_value = [any(kept) for kept in job.portfolio.filter.values()]
    write(
        con, sql.query("ingest/excluded_rows", columns=by_value), folder / "excluded_rows.parquet"
    )


def gather_exclusions(con: sql.Connection, job: Job, count_type: str) -> None:
    """Create `exclusions` from all partitions."""
    rows = of_all_partitions(job, "excluded_rows")
    con.execute("create temp table reasons (cells text[], reason text)")
    if listed := con.execute(f"select distinct cells from {rows}").fetchall():
        reasons = [(cells, _reason(cells, job.portfolio.filter)) for (cells,) in listed]
        sql.append(con, "reasons", sql.by_column(("cells", "reason"), reasons))
    sql.build(con, "ingest/exclusions", rows=rows, count_type=count_type)


def _reason(cells: Sequence[str | None], wanted: Mapping[str, list[str]]) -> str:
    """Every condition that a row fails, since a policy may be both dead and of another kind."""
    failed = []
    for cell, (column, kept) in zip(cells, wanted.items(), strict=True):
        if normalised(cell) not in map(normalised, kept):
            value = (cell or "").strip() or "empty"
            failed.append(f"{column} is {value if any(kept) else 'not empty'}")
    return ", and ".join(failed)
