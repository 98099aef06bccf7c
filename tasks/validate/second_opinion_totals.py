"""The second opinion on figures that exist only as totals, and on the derived columns."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from ... import sql
from ...actuarial.projection.project import CEDED_FLOWS, FLOWS
from ...engine.contracts import read_books
from ...engine.job import Job
from ...engine.lookups import load_bases
from ...engine.parquet import export_table
from ...engine.runner import task
from ...second_opinion.amounts import Figure
from ...second_opinion.best_estimate import life_shocks
from ...second_opinion.mortality import Table
from ...second_opinion.policy import Settings
from ...second_opinion.row import EXACTLY
from ...second_opinion.totals import derived_columns
from ..ingest.portfolio import reduce_classes
from ..value.best_estimate import month_cells, project_groups, store_cash_flows
from ..value.projection_groups import projection_groups
from ..value.scenarios import scenarios_query
from ..value.studies import TOTALS, results_by_study, store_studies, study_inputs
from ..value.treaties import treaties_query
from .model_points import compare_model_point_errors
from .sample import Sample, ScenariosByRow, among
from .second_opinion import Brief, Comparison, TotalKey, load_comparisons
from .second_opinion_future import compare_capital, compare_earnings, sample_futures

SMALL_BATCH = 64
"""So that the sample, like a large book, is valued in several batches."""
TOTAL_COLUMNS = {
    "interest_sensitivity": "interest reserve_exact reserve_held reserve_actual reserve_bonus",
    "mortality_sensitivity": "epsilon reserve_exact reserve_held reserve_actual reserve_bonus",
    "run_off": "year reserve premiums benefits premiums_discounted benefits_discounted",
    "cash_flows": " ".join(["year", *FLOWS, *CEDED_FLOWS]),
    "scenarios": "scenario best_estimate change adverse_change best_estimate_ceded change_ceded",
    "treaties": "treaty input_rows policies sum_insured sum_ceded reserve_booked reserve_ceded "
    "reserve_retained best_estimate best_estimate_ceded best_estimate_retained",
    "forecast": "year",
    "future_losses": "year",
}
"""The column that names a row, and then the totals."""
OurTotals = dict[TotalKey, float | None]


@task()
def total_sampled_contracts(job: Job) -> OurTotals:
    """The sample's run-off, sensitivities and cash flows, by the code that makes the book's."""
    lots, inputs = _lots(job), study_inputs(job)
    with job.space.connect() as con:
        classes = sql.parquet(*(lot / "policy_classes.parquet" for lot in lots))
        con.execute(f"create view policy_classes as from {classes}")
        reduce_classes(con, job)
        books = read_books(con, job, SMALL_BATCH)
        store_studies(con, inputs, results_by_study(inputs, books, TOTALS))
        ours: OurTotals = {}
        for table in ("run_off", "interest_sensitivity", "mortality_sensitivity"):
            ours |= _by_key(con, table, f"from {table}")
        if job.best_estimate:
            groups = list(projection_groups(con, job, job.best_estimate))
            cells, unused = month_cells(con, job, lots), job.space.work_table("sample_factors")
            flows = project_groups(job, groups, cells, {}, unused, size=SMALL_BATCH // 4)
            store_cash_flows(con, job, flows)
            by_year = sql.query(
                "second_opinion/cash_flows_by_year",
                flows=[*FLOWS, *(CEDED_FLOWS if job.treaties else ())],
            )
            ours |= _by_key(con, "cash_flows", by_year)
    return ours


@task()
def total_sampled_policies(job: Job, brief: Brief, sample: Sample) -> OurTotals:
    """The sample's scenarios, treaties and future years, by the code that makes the book's."""
    with job.space.results(read_only=True) as con:
        ours = _sample_scenarios(con, job, sample, brief.scenarios)
        ours |= _sample_treaties(con, job, sample)
        return ours | (sample_futures(con, job, brief.futures) if brief.futures else {})


@task()
def compare_whole_book(job: Job, brief: Brief) -> list[Comparison]:
    """Compare those figures that follow from the book's other totals, or from its tables."""
    with job.space.results(read_only=True) as con:
        comparisons = list(_derived(con, brief.settings, brief.tables, job))
        if shocks := brief.settings.get("shocks"):
            comparisons += _life_shocks(con, shocks)
        if job.forecasts:
            comparisons += compare_earnings(con, job, brief.settings)
        if brief.settings["risk_margin"]:
            comparisons += compare_capital(con, job, brief.settings)
        if brief.settings["model_points"]:
            comparisons += compare_model_point_errors(con, brief.settings)
    return comparisons


@task()
def store_second_opinion(job: Job, of_totals: Sequence[Comparison]) -> None:
    """Create `second_opinion` from the comparisons of the rows, and those of the totals."""
    with job.space.results() as con:
        load_comparisons(con, of_totals)
        sql.build(con, "second_opinion/empty_table", None)
        of_rows = (sql.parquet(lot / "comparisons.parquet") for lot in _lots(job))
        for rows in (*of_rows, "comparisons"):
            con.execute(f"insert into second_opinion by name from {rows}")
        export_table(con, job.space, "second_opinion")  # which the user's own checks may read


def _lots(job: Job) -> list[Path]:
    return sorted(job.space.work_folder("sample").iterdir())


def _sample_scenarios(
    con: sql.Connection, job: Job, sample: Sample, dealt: ScenariosByRow | None
) -> OurTotals:
    """The book's own query and factors, on the sample's rows and the scenarios dealt to them."""
    if not (job.best_estimate and job.best_estimate.scenarios):
        return {}
    load_bases(con, job)
    key = () if dealt is None else ("input_file", "input_row")
    scenarios = scenarios_query(con, job, job.best_estimate, among(con, sample), key)
    if dealt is not None:
        pairs = [(*row, name) for row, names in dealt.items() for name in names]
        sql.load(con, "dealt", sql.by_column((*key, "scenario"), pairs), "temp table")
        scenarios = f"from ({scenarios}) semi join dealt using (input_file, input_row, scenario)"
    sums = "basis, scenario, sum(columns('best_estimate|change'))::double as '\\0'"
    return _by_key(con, "scenarios", f"select {sums} from ({scenarios}) group by all")


def _sample_treaties(con: sql.Connection, job: Job, sample: Sample) -> OurTotals:
    """The book's own query, on the sample's rows. Those with a given reserve count on no basis."""
    totals: OurTotals = {}
    for status, basis in (("in_force", "basis"), ("given", "''")) if job.treaties else ():
        rows = treaties_query(con, job, f"status = '{status}' and {among(con, sample)}")
        sums = "sum(columns(* exclude (treaty, basis, product)))::double as '\\0'"
        query = f"select {basis} as basis, treaty, {sums} from ({rows}) group by 1, 2"
        totals |= _by_key(con, "treaties", query)
    return totals


def _by_key(con: sql.Connection, table: str, query: str) -> OurTotals:
    key, *amounts = TOTAL_COLUMNS[table].split()
    rows = sql.rows(con, query)
    return {
        (row["basis"], table, name, row[key]): row[name]
        for row in rows
        for name in amounts
        if name in row
    }


def compare_totals(
    ours: Mapping[TotalKey, float | None], other: Mapping[TotalKey, list[float]]
) -> Iterator[Comparison]:
    # A projection has no rows for years without payments. Its allowance is the same in every year.
    allowed: dict[tuple[str, ...], float] = defaultdict(lambda: EXACTLY)
    for place, (_, slack) in other.items():
        allowed[place[:3]] = max(allowed[place[:3]], slack)
    for place in sorted({*ours, *other}):
        basis, table, column, row = place
        if place[1:] != ("run_off", "reserve", 0) or place in ours:
            absent = 0.0 if TOTAL_COLUMNS[table].startswith("year") else None
            figure = f"{table}.{column} at {TOTAL_COLUMNS[table].split()[0]} {row}"
            theirs = other[place][0] if place in other else absent
            yield Comparison(
                basis or None, figure, ours.get(place, absent), theirs, allowed[place[:3]]
            )


def _life_shocks(con: sql.Connection, shocks: Settings) -> Iterator[Comparison]:
    sums = "select scenario, sum(columns('change$'))::double as '\\0' from scenarios group by all"
    ours = dict(con.execute("select risk, amount from life_shocks").fetchall())
    for risk, other in life_shocks(
        shocks, {row["scenario"]: row for row in sql.rows(con, sums)}
    ).items():
        yield Comparison(None, f"life_shocks.amount of {risk}", ours.get(risk), *other)


def _derived(
    con: sql.Connection, settings: Settings, tables: Mapping[str, Table], job: Job
) -> Iterator[Comparison]:
    rows = sql.rows(con, sql.query("second_opinion/first_ages"))
    ours = {(row["basis"], row["table"]): row for row in rows}
    for name, basis in settings["bases"].items():
        used = basis["table"]
        for table in sorted({used} if isinstance(used, str) else set(used.values())):
            figures: dict[str, Figure] = derived_columns(tables[table], basis, job.day.year)
            for figure, other in figures.items():
                value = ours.get((name, table), {}).get(figure)
                yield Comparison(name, f"{figure} at the first age of {table}", value, *other)
