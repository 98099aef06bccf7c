"""From the tables `contracts` and `cells` to the arrays that the mathematics works on."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .. import sql
from ..actuarial.arrays import ABSENT, Ints
from ..actuarial.basis import Basis
from ..actuarial.book import BATCH, WEIGHTS, Book, Cells
from ..actuarial.contracts import Contracts
from ..readers.portfolio.columns import LIVES
from ..studies.inputs import BasisBook
from .job import SUMMED_AMOUNTS, Job


def read_contracts(con: sql.Connection, job: Job, where: str = "true") -> Contracts:
    """A term that no contract of the run has is not in its table."""
    columns = con.execute(
        "select list_position(?, product) - 1 as code, "
        'columns(* exclude (basis, product, "table", table_2, table_3)) '
        f"from contracts where {where} order by contract_id",
        [list(job.products)],
    ).fetchnumpy()
    code = np.asarray(columns["code"], dtype=np.int64)

    def column(name: str, kind: type = np.int64, default: Any = ABSENT) -> Any:
        if name not in columns:
            return np.broadcast_to(default, len(code)).astype(kind)
        return np.ma.filled(columns[name], default).astype(kind)

    def by_life(name: str) -> Ints:
        return np.array([column(f"{name}{life}") for life in LIVES])

    def months(name: str, in_years: str, default: int = ABSENT) -> Any:
        return column(name) if name in columns else 12 * column(in_years, default=default)

    plain = ("frequency", "backdated_years", "issue_year")
    lifelong = np.array([bool(product.lifelong) for product in job.products.values()])[code]
    return Contracts(
        product=code,
        **{name: column(name) for name in plain},
        term_months=months("term_months", "term"),
        premium_months=months("premium_months", "premium_term"),
        deferral_months=months("deferral_months", "deferral"),
        annuity_frequency=column("annuity_frequency", default=column("frequency")),
        last_survivor=column("last_survivor", bool),
        entry_age=by_life("entry_age"),
        sex=by_life("sex_position"),
        alive=np.array([column(f"alive{life}", bool, True) for life in LIVES]),
        for_life=column("for_life", bool, lifelong),
        guarantee_months=months("guarantee_months", "guarantee", 0),
        reached=column("reached", bool, True),
        reversion=column("reversion", float),
        extra_mortality=column("extra_mortality", float, 0),
        benefit_rate=column("benefit_rate", float),
        charged=column("charged", bool, False),
        priced_term_months=months("priced_term_months", "priced_term"),
        priced_premium_months=months("priced_premium_months", "priced_premium_term"),
        priced_sex=by_life("priced_sex_position"),
    )


class BasisRange(NamedTuple):
    """The contracts on one basis at one rate of interest, from the id `first` to `last`."""

    name: str
    basis: Basis
    first: int
    last: int


def basis_ranges(con: sql.Connection, job: Job, where: str = "true") -> list[BasisRange]:
    """A contract with a rate of its own has its basis at that rate."""
    rate = "interest" if job.has("interest") else "null"
    ranges = con.execute(
        f"select basis, {rate}, min(contract_id), max(contract_id) from contracts where {where} "
        "group by 1, 2 order by 3"
    ).fetchall()
    return [BasisRange(name, job.bases[name].at(rate), *ids) for name, rate, *ids in ranges]


def read_books(con: sql.Connection, job: Job, batch: int = BATCH) -> list[BasisBook]:
    """The policies in force, basis by basis and rate by rate."""
    contracts, cells, books = read_contracts(con, job), _read_cells(con, job), []
    for name, basis, first, last in basis_ranges(con, job):
        of_basis = cells.take(slice(*np.searchsorted(cells.contract, [first, last + 1])))
        of_basis = replace(of_basis, contract=of_basis.contract - first)
        book = Book(contracts.take(slice(first - 1, last)), of_basis, batch)
        books.append(BasisBook(name, basis, book, np.arange(first, last + 1)))
    return books


def count_cells(books: Iterable[BasisBook]) -> int:
    return sum(len(book.book.cells) for book in books)


def _read_cells(con: sql.Connection, job: Job) -> Cells:
    sums = [*WEIGHTS, *(f"{amount}_{name}" for amount in job.summed_amounts for name in WEIGHTS)]
    stored = con.execute(
        "select contract_id::bigint as contract, policy_year::bigint as policy_year, input_rows, "
        f"{', '.join(f'{name}::double as {name}' for name in ['policies', *sums])} "
        "from cells"  # which is stored in order
    ).fetchnumpy()
    columns: dict[str, Any] = {name: np.asarray(values) for name, values in stored.items()}
    contract = columns["contract"]
    for amount in SUMMED_AMOUNTS:
        rows = [columns.pop(f"{amount}_{name}") for name in WEIGHTS if amount in job.summed_amounts]
        columns[amount] = np.reshape(rows, (len(rows), len(contract)))
    months: dict[str, Any] = dict.fromkeys(["months_passed", "months_paid"], 0 * contract)
    if months.keys() <= sql.types(con, "contracts").keys():
        query = f"select {', '.join(months)} from contracts order by contract_id"
        of_contracts = con.execute(query).fetchnumpy()
        months = {n: np.asarray(x, np.int64)[contract - 1] for n, x in of_contracts.items()}
    return Cells(**columns | months)
