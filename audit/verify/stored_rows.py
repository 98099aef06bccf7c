"""Valuing a run's stored rows, where today's readers refuse its extract.

Rows that were set aside or filtered out have no terms to value, so they are left out.
"""

from dataclasses import replace

from ... import sql
from ...engine.job import Job
from ...engine.parquet import write
from ...engine.segments import segment_columns
from ...flows.derive import derive
from ...flows.ingest import ingest_portfolio
from ...flows.value import value
from ...readers.portfolio.columns import COLUMNS, TIMES
from ...readers.settings.our_columns import for_published_lives, for_published_treaties
from ...readers.settings.portfolio import PortfolioSettings
from ...store.columns import PolicyColumns
from ...tasks.value.model_points import as_input
from ..stored_run import StoredRun

LABEL = "the stored rows"
VALUED = "status not in ('quarantined', 'excluded')"
OF_THE_EXTRACT = ("quarantine", "exclusions", "portfolio_files")
"""These tables describe the extract, and cannot be made from the stored rows."""
FILLED_IN = ("sex_2", "sex_3")
"""A default fills these in where there is no such life, and `as_input` empties them again."""


def value_stored_rows(run: StoredRun, job: Job) -> tuple[Job, dict[str, str]]:
    """The valued job, and a query for what each of its tables is to be compared with."""
    columns = PolicyColumns.of(run.columns("policy_reserves"))
    by = list(segment_columns(job.by, run.portfolio_columns, run.headers, LABEL).values())
    carried = [name for name in columns.carried if name in by]
    rows = f"from {run.table('policy_reserves')} where {VALUED}"

    job = ingest_portfolio(_with_rows(replace(job, by=by), rows, columns.terms, carried))
    derive(job)
    value(job)
    with job.space.results() as con:
        con.execute(
            "create or replace table policy_reserves as select again.* replace "
            "(stored.input_file as input_file, stored.input_row as input_row) "
            f"from policy_reserves as again left join ({rows}) as stored using (policy_id);"
            f"delete from reconciliation where not ({VALUED})"
        )

    tables = {name: f"from {run.table(name)}" for name in run.tables if name not in OF_THE_EXTRACT}
    compared = [name for name in columns.ours if name not in FILLED_IN or name in by] + carried
    tables["policy_reserves"] = f"select {', '.join(map(sql.name, compared))} {rows}"
    tables["reconciliation"] += f" where {VALUED}"
    if "first_row" in run.columns("cells"):  # which is a place in the extract
        tables["cells"] = f"select * exclude (first_row) {tables['cells']}"
    return job, tables


def _with_rows(job: Job, rows: str, terms: list[str], carried: list[str]) -> Job:
    """The job with the query `rows` as its portfolio, under our own names and in our own units."""
    ours = {name: as_input(name, terms, job) for name in ("policy_id", "basis", *terms)}
    if job.has("ceded_share"):
        ours["ceded_share"] = "input_ceded_share"
    named = ["treaties"] if job.treaties else []
    named += ["retention_shares"] if job.retention_by else []
    listed = [f"{formula} as {name}" for name, formula in ours.items()]
    listed += map(sql.name, [*named, *carried])

    space, treaties = job.space.inner("stored_rows"), for_published_lives(job.treaties)
    path = space.work_table("portfolio")
    with space.connect() as con:
        files = ", ".join(sql.literal(label) for label, _ in job.files)
        order = f"list_position([{files}], input_file), input_row"
        write(con, f"select {', '.join(listed)} {rows} order by {order}", path)
        if treaties:
            cells = con.execute(f"select distinct treaties {rows}").fetchall()
            treaties = for_published_treaties(treaties, [cell for (cell,) in cells])
    portfolio = PortfolioSettings(
        path=LABEL,
        columns={name: name if name in ours else "" for name in COLUMNS},
        units={name: "years" for name in TIMES if name in ours},
        carry=["*"],
        ignore=named,
        on_invalid="quarantine",
        age_rule=job.portfolio.age_rule,
    )
    return replace(job, space=space, files=[(LABEL, path)], portfolio=portfolio, treaties=treaties)
