"""The recursion check: each cell's reserves once more, from the published premiums."""

from dataclasses import replace
from typing import Any

import numpy as np

from ... import sql
from ...actuarial.arrays import Floats, Ints
from ...actuarial.basis import Basis, Expenses
from ...actuarial.book import BATCH, Book, Cells
from ...actuarial.contracts import Contracts
from ...actuarial.recursion import Recursion, recursion, rise_at_reference_rate
from ...engine.contracts import read_books
from ...engine.job import Job
from ...engine.parquet import write
from ...engine.runner import task


@task("Checking the reserves by recursion")
def check_recursion(job: Job) -> None:
    """Leave the table `recursion`, which the suite `exact_reserves` compares with the policies."""
    with job.space.results(read_only=True) as con:
        sql.load(con, "recursion", recursion_columns(con, job), "temp table")
        write(con, "from recursion", job.space.work_table("recursion"))


def recursion_columns(con: sql.Connection, job: Job) -> dict[str, Any]:
    premiums, kinds = _published_premiums(con), job.published_kinds
    rises = [f"{name}_{end}" for name in job.reference_curves for end in ("start", "end")]
    keys: dict[str, Any] = dict.fromkeys(["contract_id", "policy_year"], np.empty(0, int))
    lots = [keys | dict.fromkeys([*kinds, "imbalance", *rises], np.empty(0))]
    for book in read_books(con, job, BATCH // 2):  # the recursion's grids hold five streams
        for ids, batch in book.batches_by_kind():
            of_batch = {kind: premium[ids - 1] for kind, premium in premiums.items()}
            keys = {
                "contract_id": ids[batch.cells.contract],
                "policy_year": batch.cells.policy_year,
            }
            lot = keys | _reserves(batch, book.basis, of_batch, kinds)
            lots.append(lot | _rises(batch, book.basis, of_batch, job))
    return {name: np.concatenate([lot[name] for lot in lots]) for name in lots[0]}


def _published_premiums(con: sql.Connection) -> dict[str, Floats]:
    """By kind, in the order of the contracts."""
    premiums = con.execute(
        "select columns('_premium$') from contracts left join premium_factors using (contract_id) "
        "order by contract_id"
    ).fetchnumpy()
    return {n.removesuffix("_premium"): np.ma.filled(p, np.nan) for n, p in premiums.items()}


def _weights(kind: str, basis: Basis, contracts: Contracts, premiums: dict[str, Floats]) -> Floats:
    """What a kind of reserve takes of each of the recursion's streams, by [stream, contract]."""
    kept, gross = 1 - (basis.expenses or Expenses()).beta, premiums.get("gross", premiums["net"])
    unknown = gross * ~contracts.charged
    weights: tuple[Any, ...]
    match kind:
        case "net" | "zillmer":
            weights = 1, gross, -premiums[kind], 0, 0
        case "fpt":
            weights = (
                1,
                gross,
                -premiums["fpt_renewal"],
                premiums["fpt_renewal"] - premiums["fpt"],
                0,
            )
        case "expense":
            weights = 0, 0, -premiums[kind], 0, 1
        case "gross":
            weights = 1, gross, -kept * gross, 0, 1
        case "actual":
            weights = 1, unknown, -kept * unknown, 0, 1
        case "charged":
            weights = 0, 1, -kept, 0, 0
        case _:
            weights = 1, 0, 0, 0, 0
    return np.array(np.broadcast_arrays(*weights, gross))[:-1]


def _reserves(
    book: Book, basis: Basis, premiums: dict[str, Floats], kinds: list[str]
) -> dict[str, Any]:
    """Each cell's reserves, and how far its premiums are from balancing at issue."""
    contracts, cells = book.contracts, book.cells
    values, reserves = recursion(contracts, basis), dict[str, Any]()
    for kind in kinds:
        weights = _weights(kind, basis, contracts, premiums)
        reserves[kind] = _between(cells.of("bonus") if kind == "bonus" else cells, values, weights)
    if "actual" in kinds:
        reserves["actual"] += _between(
            cells.of("premium"), values, _weights("charged", basis, contracts, premiums)
        )

    if basis.priced_on:
        contracts, basis = contracts.as_priced(), replace(basis.priced_on, products=basis.products)
        values = recursion(contracts, basis)
    loads, imbalance = basis.expenses or Expenses(), np.zeros(len(contracts))
    years = np.minimum(contracts.premium_term, loads.max_alpha_term or np.inf)
    for kind in (kind for kind in kinds if kind not in ("actual", "bonus")):
        terms = _weights(kind, basis, contracts, premiums) * values.at_issue[:, 0]
        financed = {"zillmer": loads.zillmer, "gross": loads.alpha}.get(kind, 0) * years
        left = terms.sum(axis=0) + financed * premiums.get("gross", 0)
        imbalance += np.abs(left) / (1 + np.abs(terms).max(axis=0))
    return reserves | {"imbalance": (imbalance * (contracts.premium_term > 0))[cells.contract]}


def _rises(book: Book, basis: Basis, premiums: dict[str, Floats], job: Job) -> dict[str, Floats]:
    """V* less V on each cell's two anniversaries, for the suite `interest_reserve`."""
    rate, window = job.booking.reference_rate, job.booking.reference_years
    if rate is None:
        return {}
    contracts, cells, curves = book.contracts, book.cells, job.reference_curves
    weights = [sum(_weights(k, basis, contracts, premiums) for k in of) for of in curves.values()]
    rises = rise_at_reference_rate(contracts, basis, np.array(weights), rate, window)
    columns: dict[str, Floats] = {}
    for name, rise in zip(curves, rises, strict=True):
        columns |= {f"{name}_start": cells.start(rise), f"{name}_end": cells.end(rise)}
    return columns


def _between(cells: Cells, values: Recursion, weights: Floats) -> Floats:
    t, c = cells.policy_year, cells.contract
    benefits, _, premium, first_premium, costs = of_cells = weights.take(c, axis=1)

    def at(grids: Floats, years: Ints) -> Floats:
        return np.asarray(grids.reshape(len(grids), -1).take(years * grids.shape[2] + c, axis=1))

    annuity, survival, paying, cost = at(values.due, t)
    return np.asarray(
        cells.weight_start * np.sum(of_cells * at(values.now, t), axis=0)
        + cells.weight_end * np.sum(of_cells * at(values.now, t + 1), axis=0)
        - cells.premium_ahead * (paying * (premium + first_premium * (t == 0)) + costs * cost)
        - benefits * (cells.annuity_ahead * annuity + cells.year_ahead * survival)
    )
