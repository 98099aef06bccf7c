"""What the candidates for model points add to each target, and what the whole book has."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ... import sql
from ...actuarial.arrays import Floats, Ints
from ...actuarial.model_points.bound import net_outgo
from ...actuarial.model_points.targets import PRESENT_VALUES, Sums
from ...actuarial.projection.assumptions import Scenario
from ...actuarial.projection.project import PAYMENTS, MonthCells, flows_by_cell, project
from ...engine.assumptions import BestEstimateAssumptions
from ...engine.job import Job
from ...engine.lookups import load_bases
from ...engine.runner import task
from ...store.columns import policy_columns, policy_rows
from .projection_groups import ProjectionBatch, projection_groups
from .scenarios import rows_in_force

AMOUNTS = (*PRESENT_VALUES, "best_estimate", "reserve_booked")
CEDED = ("reserve_ceded", "best_estimate_ceded")
Rows = dict[str, Any]
"""A query's columns as arrays."""


class Candidates(NamedTuple):
    rows: Rows
    """The rows of `sql/value/candidates.sql`."""
    kinds: list[tuple[str, str]]
    """The book's pairs of a basis and a product. `kind` is each row's among them."""
    kind: Ints
    sums: Sums
    book: Sums


@dataclass(frozen=True)
class _NumberedCells(MonthCells):
    row: Ints


def amounts_of(job: Job) -> list[str]:
    """The amounts whose totals the points are fitted to, and measured on."""
    return [*AMOUNTS, *(CEDED if job.treaties else ())]


def candidates(
    con: sql.Connection, job: Job, assumptions: BestEstimateAssumptions, most: int
) -> Candidates:
    """About so many rows. Only two queries read the whole book."""
    load_bases(con, job)
    names = {
        "policies": policy_rows(con),
        "rows_in_force": rows_in_force(con, job),
        "count": policy_columns(con).row_count,
        "amounts": amounts_of(job),
        "most": most,
        "has_bonus": job.has("bonus"),
    }
    rows: Rows = con.execute(sql.query("value/candidates", **names)).fetchnumpy()
    book: Rows = con.execute(sql.query("value/book_targets", **names)).fetchnumpy()
    kinds = list(dict.fromkeys(_kinds(book)))
    place = {kind: number for number, kind in enumerate(kinds)}
    kind, book_kind = (np.array([place[kind] for kind in _kinds(x)]) for x in (rows, book))
    sizes = int(book["policy_year"].max()) + 1, len(kinds)
    of_rows = [block.toarray() for block in _of_today(rows, kind, amounts_of(job), *sizes)]
    of_book = [block.sum(axis=-1) for block in _of_today(book, book_kind, amounts_of(job), *sizes)]

    months = projected_months(con)
    totals = dict(con.execute(scenario_totals(job)).fetchall())
    scenarios = np.array([totals[name] for name in assumptions.trials])
    of_rows += _of_future(con, job, assumptions, rows, months)
    of_book += [*flow_sums(con, "cash_flows", job, months), scenarios]
    return Candidates(rows, kinds, kind, Sums(*of_rows), Sums(*of_book))


def _kinds(rows: Rows) -> Iterator[tuple[str, str]]:
    return zip(rows["basis"], rows["product"], strict=True)


def _of_today(rows: Rows, kind: Ints, amounts: list[str], years: int, kinds: int) -> list[Any]:
    """The `Sums` that come straight from the published amounts."""
    from scipy.sparse import coo_array, vstack

    row = np.arange(len(kind))

    def spread(names: Sequence[str], place: Ints, places: int) -> Any:
        """By [name and place, row]: each row's amounts, in that row's own place."""
        return vstack([coo_array((rows[n], (place, row)), (places, len(row))) for n in names])

    return [
        spread(("policies", "sum_insured"), 0 * row, 1),
        spread(amounts, 0 * row, 1),
        spread(PRESENT_VALUES, rows["policy_year"], years),
        spread(("reserve_booked", "pv_benefits"), kind, kinds),
    ]


def _of_future(
    con: sql.Connection, job: Job, assumptions: BestEstimateAssumptions, rows: Rows, months: int
) -> tuple[Floats, Floats, Floats]:
    """The `Sums` for which each candidate is projected by itself."""
    size, curves = len(rows["policy_id"]), _curves(con, job)
    trials = {name: assumptions.scenarios[name] for name in assumptions.trials}
    yearly = np.zeros((len(PAYMENTS), months // 12, size))
    outgo, estimates = np.zeros((len(curves), 2 * months + 1, size)), np.zeros((len(trials), size))
    place = {"contract": rows["contract_id"], "month": rows["policy_month"], "row": np.arange(size)}
    cells = _NumberedCells.of(rows | place | {"insured": rows["sum_insured"]})
    sql.load(con, "candidate_contracts", {"contract_id": cells.contract}, "temp table")
    groups = projection_groups(con, job, assumptions, "contract_id in (from candidate_contracts)")
    batches = [batch for group in groups for batch in group.batches(cells)]
    projected = project_candidates.map_batches(trials, months, batches)
    for batch, (by_year, by_date, changes) in zip(batches, projected, strict=True):
        row, curve = batch.cells.row, curves.index(assumptions.curve_name(*batch.place))
        yearly[..., row], outgo[curve][:, row], estimates[:, row] = by_year, by_date, changes
    return yearly, outgo, estimates + rows["best_estimate"]


@task()
def project_candidates(
    trials: Mapping[str, Scenario], months: int, batch: ProjectionBatch[_NumberedCells]
) -> tuple[Floats, Floats, Floats]:
    """Give each candidate's flows by year and by date, and its change under each trial."""
    _, _, contracts, expected, cells, basis, assumed = batch
    by_cell = flows_by_cell(contracts, expected, cells, basis, assumed)
    by_year, by_date = zip(
        *(_by_year_and_date(flows, assumed.claims, months) for flows in by_cell), strict=True
    )
    amounts = {"total": cells.insured + cells.bonus, **vars(cells)}
    projected = project(contracts, expected, cells, basis, assumed, trials, with_flows=False)
    changes = [
        sum(amounts[name] * change for name, change in by_amount.items())
        for by_amount in projected.scenarios.values()
    ]
    return np.stack(by_year, axis=-1), np.stack(by_date, axis=-1), np.array(changes)


def projected_months(con: sql.Connection) -> int:
    """The months of the book's cash flows, rounded up to whole years."""
    return 12 * (1 + int(sql.one(con, "select coalesce(max(month), 0) // 12 from cash_flows")))


def scenario_totals(job: Job) -> str:
    """A query for the best estimate under each scenario, with those that only try the points."""
    source = sql.parquet(job.space.work_table("all_scenarios"))
    return f"select scenario, sum(best_estimate)::double as amount from {source} group by all"


def flow_sums(con: sql.Connection, table: str, job: Job, months: int) -> tuple[Floats, Floats]:
    """A table of cash flows as the `yearly` and the `net_outgo` of `Sums`."""
    assert job.best_estimate
    curves, lists = (
        _curves(con, job),
        ", ".join(f"list({n} order by month) as {n}" for n in PAYMENTS),
    )
    yearly, outgo = np.zeros((len(PAYMENTS), months // 12)), np.zeros((len(curves), 2 * months + 1))
    query = f"select basis, product, {lists} from {table} group by 1, 2 order by 1, 2"
    for flows in sql.rows(con, query):
        basis, product = flows["basis"], flows["product"]
        claims = job.best_estimate.assumptions(basis, job.bases[basis], product).claims
        by_year, by_date = _by_year_and_date(flows, claims, months)
        yearly += by_year
        outgo[curves.index(job.best_estimate.curve_name(basis, product))] += by_date
    return yearly, outgo


def _curves(con: sql.Connection, job: Job) -> list[str]:
    """The names of the curves that some business is discounted on."""
    assert job.best_estimate
    kinds = con.execute("select distinct basis, product from cash_flows").fetchall()
    return sorted({job.best_estimate.curve_name(*kind) for kind in kinds})


def _by_year_and_date(flows: Mapping[str, Any], claims: str, months: int) -> tuple[Floats, Floats]:
    whole = np.zeros((len(PAYMENTS), months))
    for row, name in zip(whole, PAYMENTS, strict=True):
        row[: len(flows[name])] = flows[name][:months]
    by_date = net_outgo(dict(zip(PAYMENTS, whole, strict=True)), claims)
    return whole.reshape(len(PAYMENTS), -1, 12).sum(axis=2), by_date
