"""A run's contracts as the best estimate's tables have them, which may end at other ages."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from ... import sql
from ...actuarial.arrays import ABSENT, Ints
from ...actuarial.basis import ANY_SEX, Basis
from ...actuarial.batches import batches
from ...actuarial.contracts import Contracts
from ...actuarial.projection.assumptions import Assumptions
from ...actuarial.projection.project import MonthCells
from ...engine.assumptions import BestEstimateAssumptions
from ...engine.contracts import basis_ranges, read_contracts
from ...engine.job import Job
from ...readers.portfolio.columns import LIVES

BATCH = 1024
"""Contracts projected at a time. Memory goes with that, and not with the book."""
Rows = TypeVar("Rows", bound=MonthCells)
Place = tuple[str, str]
"""The basis and the product under which figures are published."""


@dataclass(eq=False)
class ProjectionGroup:
    """The contracts of one product on one basis at one rate of interest.

    `terms` has more columns of them.
    """

    basis_name: str
    basis: Basis
    product: str
    assumed: Assumptions
    contracts: Contracts
    terms: dict[str, Any]

    def __post_init__(self) -> None:
        contracts, terms, mortality = self.contracts, self.terms, Basis(self.assumed.table, 0.0)
        self.ids: Ints = terms["contract_id"]
        insured, codes = contracts.entry_age != ABSENT, list(mortality.tables)
        sex = np.zeros_like(contracts.sex)
        if self.assumed.table is self.basis.table:
            sex = contracts.sex
        elif ANY_SEX not in codes:
            given = np.array([np.ma.filled(terms[f"sex{life}"], "") for life in LIVES])
            sex = np.searchsorted(codes, given) * insured
        expected = replace(contracts, sex=sex, for_life=np.asarray(terms["open_term"]))
        term = np.where(expected.for_life, 12 * expected.horizon(mortality), contracts.term_months)
        # Premiums stop with the term. Cutting them to it could make them look like a single one.
        lifelong = terms["open_premiums"] & (contracts.premium_term > 1)
        paying = np.maximum(contracts.premium_months, lifelong * term)
        self.expected = replace(expected, term_months=term, premium_months=paying)

    @property
    def place(self) -> Place:
        return self.basis_name, self.product

    def batches(self, cells: Rows, size: int = BATCH) -> Iterator["ProjectionBatch[Rows]"]:
        """The contracts that have some of the cells. Those with several statuses go apart."""
        first, stop = (np.searchsorted(cells.contract, self.ids, end) for end in ("left", "right"))
        several, used = self.contracts.has_several_statuses, first < stop
        for chosen in (np.flatnonzero(used & ~several), np.flatnonzero(used & several)):
            for batch in batches(self.ids[chosen], cells.contract, size):
                index = chosen[batch.contracts]
                yield ProjectionBatch(
                    self.place,
                    self.ids[index],
                    self.contracts.take(index),
                    self.expected.take(index),
                    replace(cells.take(batch.rows), contract=batch.contract_of_row),
                    self.basis,
                    self.assumed,
                )


class ProjectionBatch(NamedTuple, Generic[Rows]):
    """Some of a group's contracts, and their cells."""

    place: Place
    ids: Ints
    contracts: Contracts
    expected: Contracts
    cells: Rows
    basis: Basis
    assumed: Assumptions


def projection_groups(
    con: sql.Connection, job: Job, assumptions: BestEstimateAssumptions, where: str = "true"
) -> Iterator[ProjectionGroup]:
    """In the order of their bases, their products and their rates."""
    contracts, ranges = read_contracts(con, job, where), basis_ranges(con, job, where)
    terms = con.execute(sql.query("value/expected_terms", where=where)).fetchnumpy()
    in_range = np.searchsorted([on.last for on in ranges], terms["contract_id"])
    key = np.asarray(terms["group_id"]) * len(ranges) + in_range
    order = np.argsort(key, kind="stable")
    for index in np.split(order, np.unique(key[order], return_index=True)[1])[1:]:
        (name, basis, *_), product = ranges[in_range[index[0]]], terms["product"][index[0]]
        assumed = assumptions.assumptions(name, basis, product)
        of_group = {key: column[index] for key, column in terms.items()}
        yield ProjectionGroup(name, basis, product, assumed, contracts.take(index), of_group)


def longest_terms(groups: Iterable[ProjectionGroup]) -> dict[Place, int]:
    """In years. The groups of a place differ in their rates of interest."""
    by_place = groupby(groups, lambda group: group.place)
    return {place: max(int(g.expected.term.max()) for g in alike) for place, alike in by_place}
