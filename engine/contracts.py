"""From the tables `contracts` and `cells` to the arrays that the mathematics works on."""

from typing import Any

import numpy as np

from .. import sql
from ..actuarial.arrays import Ints
from ..actuarial.book import BATCH, WEIGHTS, Book, Cells
from ..actuarial.contracts import ABSENT, Contracts
from ..readers.portfolio.columns import LIVES
from ..studies.inputs import BasisBook
from .job import OPTIONAL_AMOUNTS, Job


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

    plain = ("term", "premium_term", "deferral", "frequency", "backdated_years", "issue_year")
    lifelong = np.array([bool(product.lifelong) for product in job.products.values()])[code]
    return Contracts(
        product=code,
        **{name: column(name) for name in plain},
        last_survivor=column("last_survivor", bool),
        entry_age=by_life("entry_age"),
        sex=by_life("sex_position"),
        alive=np.array([column(f"alive{life}", bool, True) for life in LIVES]),
        for_life=column("for_life", bool, lifelong),
        guarantee=column("guarantee", default=0),
        reached=column("reached", bool, True),
        reversion=column("reversion", float),
        extra_mortality=column("extra_mortality", float, 0),
        charged=column("charged", bool, False),
        priced_term=column("priced_term"),
        priced_premium_term=column("priced_premium_term"),
        priced_sex=by_life("priced_sex_position"),
    )


def read_books(con: sql.Connection, job: Job, batch: int = BATCH) -> list[BasisBook]:
    """The policies in force, basis by basis."""
    contracts = read_contracts(con, job)

    amounts = job.optional_amounts
    weights = [
        f"{of}{name}::double" for of in ("", *(f"{a}_" for a in amounts)) for name in WEIGHTS
    ]
    by_name = con.execute(
        "select contract_id::bigint, policy_year::bigint, input_rows, policies::double, "
        f"{', '.join(weights)} from cells"  # which is stored in order
    ).fetchnumpy()
    columns = list(map(np.asarray, by_name.values()))
    optional: dict[str, Any] = {
        amount: np.zeros((0, len(columns[0]))) for amount in OPTIONAL_AMOUNTS
    }
    for amount in reversed(amounts):
        columns, optional[amount] = columns[: -len(WEIGHTS)], np.array(columns[-len(WEIGHTS) :])
    cells = Cells(*columns, **optional)
    ranges = "select basis, min(contract_id), max(contract_id) from contracts group by 1 order by 2"
    books = []
    for name, first, last in con.execute(ranges).fetchall():
        of_basis = cells.take(slice(*np.searchsorted(cells.contract, [first, last + 1])))
        of_basis = Cells(**vars(of_basis) | {"contract": of_basis.contract - first})
        book = Book(contracts.take(slice(first - 1, last)), of_basis, batch)
        books.append(BasisBook(name, job.bases[name], book, first))
    return books
