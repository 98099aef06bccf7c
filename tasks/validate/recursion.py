"""The recursion check: each cell's reserves once more, from the published premiums."""

from typing import Any, NamedTuple

import numpy as np

from ... import sql
from ...actuarial.arrays import Floats, Ints
from ...actuarial.basis import Basis, Expenses
from ...actuarial.book import Book, Cells
from ...actuarial.contracts import Contracts
from ...actuarial.recursion import Recursion, recursion, rise_at_reference_rate
from ...actuarial.recursion_calendar import MONTHS
from ...engine.contracts import count_cells, read_books
from ...engine.job import Job
from ...engine.parquet import write_arrays
from ...engine.runner import task
from ...studies.inputs import BasisBook


class PricedBatch(NamedTuple):
    """Some contracts, with their published premiums by kind."""

    batch: BasisBook
    premiums: dict[str, Floats]


@task("Checking the reserves by recursion", local=True)
def check_recursion(job: Job) -> None:
    """Leave the table `recursion`, which the suite `exact_reserves` compares with the policies."""
    with job.space.results(read_only=True) as con:
        books, premiums = read_books(con, job), _published_premiums(con)
    batches = [
        PricedBatch(batch, {kind: premium[batch.ids - 1] for kind, premium in premiums.items()})
        for book in books
        for batch in book.batches_by_kind()
    ]
    rises = [f"{name}_{end}" for name in job.reference_curves for end in ("start", "end")]
    keys: dict[str, Any] = dict.fromkeys(["contract_id", "policy_year"], np.empty(0, int))
    parts = [keys | dict.fromkeys([*job.published_kinds, "imbalance", *rises], np.empty(0))]
    parts += check_batch.map_batches(job, batches, size=count_cells(books))
    write_arrays(
        job.space.work_table("recursion"), *({n: part[n] for n in parts[0]} for part in parts)
    )


@task()
def check_batch(job: Job, priced: PricedBatch) -> dict[str, Any]:
    """Value some cells by the recursion."""
    batch, premiums = priced
    reserves = _reserves(batch.book, batch.basis, premiums, job.published_kinds)
    return batch.cell_keys | reserves | _rises(batch.book, batch.basis, premiums, job)


def _published_premiums(con: sql.Connection) -> dict[str, Floats]:
    """By kind, in the order of the contracts."""
    premiums = con.execute(
        "select columns('_premium$') from contracts left join premium_factors using (contract_id) "
        "order by contract_id"
    ).fetchnumpy()
    return {n.removesuffix("_premium"): np.ma.filled(p, np.nan) for n, p in premiums.items()}


def _weights(kind: str, basis: Basis, contracts: Contracts, premiums: dict[str, Floats]) -> Floats:
    """What a kind of reserve takes of each of the recursion's streams, by [stream, contract]."""
    loads, gross = basis.expenses or Expenses(), premiums.get("gross", premiums["net"])
    kept, unknown = 1 - loads.beta, gross * ~contracts.charged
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
            loadings = ((basis.priced_on or basis).expenses or Expenses()).frequency_loading
            factors = np.array([1 + loadings.get(k, 0) for k in range(13)])
            factor = np.where(contracts.premium_months == 12, 1, factors[contracts.frequency])
            weights = 0, 1 / factor, -kept / factor, 0, 0
        case "gross_per_policy" | "actual_per_policy":
            premium = premiums["per_policy"] * (~contracts.charged | (kind == "gross_per_policy"))
            weights = 0, premium, loads.fee - kept * premium, 0, 0
        case _:
            weights = 1, 0, 0, 0, 0
    return np.array(np.broadcast_arrays(*weights, gross))[:-1]


def _reserves(
    book: Book, basis: Basis, premiums: dict[str, Floats], kinds: list[str]
) -> dict[str, Any]:
    """Each cell's reserves, and how far its premiums are from balancing at issue."""
    contracts, cells = book.contracts, book.cells
    values = recursion(contracts, basis)
    reserves = dict.fromkeys(kinds, np.zeros(len(cells)))
    parts = {"sum_insured": {kind: kind for kind in kinds if kind != "bonus"}}
    if "bonus" in kinds:
        parts["bonus"] = {"bonus": "bonus"}
    if "actual" in kinds:
        parts["premium"] = {"actual": "charged"}
    if "per_policy" in premiums:
        parts["policy"] = {k: f"{k}_per_policy" for k in ("gross", "actual") if k in kinds}
    for amount, of_kinds in parts.items():
        streams = _today(contracts, cells if amount == "sum_insured" else cells.of(amount), values)
        for kind, part in of_kinds.items():
            weights = _weights(part, basis, contracts, premiums).take(cells.contract, axis=1)
            reserves[kind] = reserves[kind] + np.sum(weights * streams, axis=0)

    if basis.tariff:
        contracts, basis = contracts.as_priced(), basis.tariff
        values = recursion(contracts, basis)
    imbalance = _imbalance(contracts, basis, values, premiums, kinds)
    return reserves | {"imbalance": imbalance[cells.contract]}


def _imbalance(
    contracts: Contracts,
    basis: Basis,
    values: Recursion,
    premiums: dict[str, Floats],
    kinds: list[str],
) -> Floats:
    """At issue, each reserve is what its premiums still have to repay of the acquisition costs."""
    loads, calendar = basis.expenses or Expenses(), values.calendar
    by_year = calendar.total(calendar.premium, contracts.premium_frequency)
    premium_sum, gross = by_year[: loads.max_alpha_term].sum(axis=0), premiums.get("gross", 0)
    financed: dict[str, Any] = {kind: 0 for kind in kinds if kind not in ("actual", "bonus")}
    if "gross" in kinds:
        financed["zillmer"] = loads.zillmer * premium_sum * gross
        financed["gross"] = loads.alpha * premium_sum * gross + loads.alpha_sum
    if "per_policy" in premiums:
        commission = loads.alpha * premium_sum * premiums["per_policy"]
        financed["gross_per_policy"] = commission + loads.initial
    imbalance = np.zeros(len(contracts))
    for kind, costs in financed.items():
        terms = _weights(kind, basis, contracts, premiums) * values.at_issue[:, 0]
        size = 1 + np.abs(terms).max(axis=0)
        if kind == "gross_per_policy":  # the fee and its cost nearly cancel in one term
            size += loads.fee * values.at_issue[2, 0]
        imbalance += np.abs(terms.sum(axis=0) + costs) / size
    return np.asarray(imbalance * (contracts.premium_term > 0))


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


def _today(contracts: Contracts, cells: Cells, values: Recursion) -> Floats:
    """By [stream, cell]: the straight line through its year, less what is paid in advance.

    The contracts are all in months, or none is.
    """
    t, c, calendar = cells.policy_year, cells.contract, values.calendar

    def at(grids: Floats, years: Ints = t) -> Floats:
        if grids.size == 1:
            return grids.reshape(1, 1)
        return np.asarray(grids.reshape(len(grids), -1).take(years * grids.shape[2] + c, axis=1))

    main, living, certain, dying = (at(share[None])[0] for share in values.shares)
    premium, cost = main * at(calendar.premium), living * at(calendar.cost)
    annuity = living * at(calendar.annuity) + certain * at(calendar.guaranteed)
    premiums, costs = cells.premium_ahead * premium[0], cells.premium_ahead * cost[0]
    benefits, refunds = cells.annuity_ahead * annuity[0], np.zeros(len(t))

    if calendar.is_monthly:
        own, month, j = contracts.take(c), MONTHS[:, 0], cells.months_paid
        months, whole = (
            np.clip(own.term_months - 12 * t, 1, 12),
            cells.weight_start + cells.weight_end,
        )

        def uneven(due: Floats) -> Floats:
            """M − f·M₁."""
            return np.asarray(np.sum(due * (whole * (month < j) - cells.weight_end), axis=0))

        def claims(entries: Floats) -> Floats:
            """R − f·R₁, where the month under way has had only a part of its deaths."""
            due = at(entries) * dying / 12
            current = np.sum(due * (month == j - 1), axis=0)
            return np.asarray(uneven(due) - (j * whole - months * cells.weight_end) * current)

        k, left = own.premium_frequency, own.premium_months - 12 * t
        regular = (months == 12) & ((left <= 0) | (left >= 12))
        premiums = np.where(regular, premiums, uneven(premium / k))
        costs = np.where(regular, costs, uneven(cost / k))
        k = own.annuity_frequency
        level = annuity[0] * (month % (12 // k) == 0)
        regular = (months == 12) & np.all(np.abs(annuity - level) <= 1e-12 * annuity[0], axis=0)
        benefits = np.where(regular, benefits, uneven(annuity / k)) + claims(calendar.death)
        refunds = claims(calendar.refund)

    benefits = benefits + cells.year_ahead * main * at(calendar.survival)[0]
    line = cells.weight_start * at(values.now) + cells.weight_end * at(values.now, t + 1)
    return np.asarray(line - [benefits, refunds, premiums, premiums * (t == 0), costs])
