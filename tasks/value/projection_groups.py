"""A run's contracts as the best estimate's tables have them, which may end at other ages."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from ... import sql
from ...actuarial.arrays import ABSENT, Ints
from ...actuarial.basis import ANY_SEX, Basis
from ...actuarial.batches import batches
from ...actuarial.contracts import Contracts
from ...actuarial.projection.assumptions import Assumptions
from ...actuarial.projection.project import MonthCells
from ...engine.assumptions import BestEstimateAssumptions
from ...engine.contracts import read_contracts
from ...engine.job import Job
from ...readers.portfolio.columns import LIVES

BATCH = 1024
"""Contracts projected at a time. Memory goes with that, and not with the book."""
Rows = TypeVar("Rows", bound=MonthCells)


@dataclass(eq=False)
class ProjectionGroup:
    """The contracts of one product on one basis. `terms` has more columns of them."""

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
        term = np.where(expected.for_life, expected.horizon(mortality), contracts.term)
        lifelong = terms["open_premiums"] & (contracts.premium_term > 1)
        paying = np.where(lifelong, term, np.minimum(contracts.premium_term, term))
        self.expected = replace(expected, term_months=12 * term, premium_months=12 * paying)

    def batches(self, cells: Rows, size: int) -> Iterator[tuple[Ints, Rows]]:
        """Positions in the group, with their cells. Contracts with several statuses go apart."""
        first, stop = (np.searchsorted(cells.contract, self.ids, end) for end in ("left", "right"))
        several, used = self.contracts.has_several_statuses, first < stop
        for chosen in (np.flatnonzero(used & ~several), np.flatnonzero(used & several)):
            for batch in batches(self.ids[chosen], cells.contract, size):
                taken = replace(cells.take(batch.rows), contract=batch.contract_of_row)
                yield chosen[batch.contracts], taken


def projection_groups(
    con: sql.Connection, job: Job, assumptions: BestEstimateAssumptions, where: str = "true"
) -> Iterator[ProjectionGroup]:
    contracts = read_contracts(con, job, where)
    terms = con.execute(sql.query("value/expected_terms", where=where)).fetchnumpy()
    _, first, inverse = np.unique(terms["group_id"], return_index=True, return_inverse=True)
    for number, row in enumerate(first):
        index, name, product = (
            np.flatnonzero(inverse == number),
            terms["basis"][row],
            terms["product"][row],
        )
        assumed = assumptions.assumptions(name, job.bases[name], product)
        of_group = {key: column[index] for key, column in terms.items()}
        yield ProjectionGroup(
            name, job.bases[name], product, assumed, contracts.take(index), of_group
        )
