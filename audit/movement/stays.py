"""From a table of stays on the book to the arrays that the mathematics works on, and back."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ... import sql
from ...actuarial.arrays import Floats, Ints
from ...actuarial.basis import Basis
from ...actuarial.batches import batches
from ...actuarial.book import BATCH
from ...actuarial.contracts import Contracts
from ...actuarial.lines import Moment
from ...engine.contracts import basis_ranges, read_contracts
from ...engine.job import Job

StayArrays = Mapping[str, Any]
"""The columns of `sql/movement/stays.sql`, and `contract`: each row's position in its batch."""
START, END, HORIZON = range(3)
"""The places in a policy's own time that those columns have."""


class StayBatch(NamedTuple):
    basis: Basis
    contracts: Contracts
    rows: StayArrays


def read_stays(con: sql.Connection, side: str, where: str = "true") -> list[StayArrays]:
    """One run's stays, in groups. Few contracts have exits, whose work is thus kept apart."""
    kind = "if(died or surrendered or matured, 0, if(issued_and_bereaved, 1, 2)) as kind"
    query = f"select *, {kind} from {side}_stays where {where} order by kind, contract_id"
    columns = {name: np.asarray(x) for name, x in con.execute(query).fetchnumpy().items()}
    edges = np.unique(np.searchsorted(columns.pop("kind"), range(4)))
    return [{name: x[first:stop] for name, x in columns.items()} for first, stop in pairwise(edges)]


def by_basis(con: sql.Connection, job: Job, groups: Sequence[StayArrays]) -> Iterator[StayBatch]:
    """The stays in batches. `con` has the contracts of their run."""
    if not groups:
        return
    contracts = read_contracts(con, job)
    for _, basis, first, last in basis_ranges(con, job):
        for ids, rows in in_batches(groups, np.arange(first, last + 1), BATCH):
            yield StayBatch(basis, as_issued(contracts.take(ids - 1), rows), rows)


def in_batches(
    groups: Sequence[StayArrays], ids: Ints, size: int
) -> Iterator[tuple[Ints, StayArrays]]:
    """Some of the contracts with these ids, and the stays on them of one group."""
    for stays in groups:
        first, stop = np.searchsorted(stays["contract_id"], [ids[0], ids[-1] + 1])
        used = np.intersect1d(stays["contract_id"][first:stop], ids)
        for batch in batches(used, stays["contract_id"], size):
            rows = {name: column[batch.rows] for name, column in stays.items()}
            yield used[batch.contracts], rows | {"contract": batch.contract_of_row}


def moment(rows: StayArrays, place: int) -> Moment:
    names = "year", "fraction", "ahead", "annuity_ahead", "whole_months", "month"
    year, fraction, ahead, annuity_ahead, *months = (rows[f"{name}_{place}"] for name in names)
    passed, paid = (np.maximum(since_issue - 12 * year, 0) for since_issue in months)
    return Moment(year, fraction, (paid > 0) - fraction, ahead, annuity_ahead, passed, paid)


def as_issued(contracts: Contracts, rows: StayArrays) -> Contracts:
    """New policies that have lost a life already are rolled forward with all their lives."""
    if not rows["issued_and_bereaved"].any():
        return contracts
    alive = np.ones_like(contracts.alive)
    return replace(contracts, alive=alive, reached=alive[0])


def append_amounts(
    append: sql.Append,
    table: str,
    key: str,
    numbers: Ints,
    amounts: Mapping[str, Mapping[str, Floats]],
) -> None:
    """Add a row for each policy and each of the `amounts` that is not 0, named in the column `key`.

    Each of the `amounts` has an array for some of the table's columns, in the order of `numbers`.
    """
    for name, columns in amounts.items():
        if (moved := np.any([np.abs(x) > 1e-7 for x in columns.values()], axis=0)).any():
            kept = {column: x[moved] for column, x in columns.items()}
            append(table, {"number": numbers[moved], key: name, **kept})
