"""From the tables `contracts` and `cells` to the arrays that the mathematics works on."""

from collections.abc import Iterator
from dataclasses import fields

import numpy as np

from .. import sql
from ..actuarial.arrays import Ints
from ..actuarial.book import BATCH, Book, Cells
from ..actuarial.contracts import ABSENT, PRODUCTS, Contracts
from ..readers.portfolio.columns import LIVES
from ..studies.inputs import BasisBook
from .job import Job


def read_contracts(con: sql.Connection, where: str = "true") -> Contracts:
    ages = ", ".join(f"coalesce(entry_age{life}, {ABSENT}) as entry_age{life}" for life in LIVES)
    columns = con.execute(
        f'select * exclude (basis, "table", table_2, table_3) '
        f"replace (list_position(?, product) - 1 as product, {ages}) "
        f"from contracts where {where} order by contract_id",
        [list(PRODUCTS)],
    ).fetchnumpy()

    def whole(*names: str) -> Ints:
        return np.array([columns[name] for name in names], dtype=np.int64)

    plain = (
        "product",
        "term",
        "premium_term",
        "deferral",
        "frequency",
        "backdated_years",
        "issue_year",
    )
    return Contracts(
        **{name: whole(name)[0] for name in plain},
        last_survivor=np.asarray(columns["last_survivor"]),
        entry_age=whole(*(f"entry_age{life}" for life in LIVES)),
        sex=whole(*(f"sex_position{life}" for life in LIVES)),
        alive=whole("alive", "alive_2", "lives") > 0,
    )


def read_books(con: sql.Connection, job: Job, batch: int = BATCH) -> list[BasisBook]:
    """The policies in force, basis by basis."""
    contracts = read_contracts(con)
    counted = "contract_id::bigint, policy_year::bigint, input_rows, policies::double"
    weights = ", ".join(f"{field.name}::double" for field in fields(Cells)[4:])
    # The table is stored in order, which a plain scan keeps.
    columns = con.execute(f"select {counted}, {weights} from cells").fetchnumpy()
    cells = Cells(*map(np.asarray, columns.values()))
    ranges = "select basis, min(contract_id), max(contract_id) from contracts group by 1 order by 2"
    books = []
    for name, first, last in con.execute(ranges).fetchall():
        own = cells.take(slice(*np.searchsorted(cells.contract, [first, last + 1])))
        own = Cells(**vars(own) | {"contract": own.contract - first})
        book = Book(contracts.take(slice(first - 1, last)), own, batch)
        books.append(BasisBook(name, job.bases[name], book, first))
    return books


def batches(line: BasisBook) -> Iterator[tuple[Book, Ints]]:
    """A basis's book in pieces, each with its contracts' ids."""
    first = line.first_contract_id
    for batch in line.book.batches():
        yield batch, first + np.arange(len(batch.contracts))
        first += len(batch.contracts)
