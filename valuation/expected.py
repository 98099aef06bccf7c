"""A run's contracts as the best estimate's tables have them, which may end at other ages."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import sql
from ..actuarial.arrays import Bools, Ints
from ..actuarial.basis import ANY_SEX, Basis
from ..actuarial.contracts import ABSENT, Contracts
from ..actuarial.projection.assumptions import Assumptions
from ..readers.errors import InputError
from ..readers.portfolio.columns import LIVES
from .books import read_contracts
from .job import Job
from .outlook import Outlook


@dataclass
class Group:
    """The contracts of one product on one basis. `terms` has further columns of them."""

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
            self._refuse(
                insured & ~np.isin(given, codes), "sex", f"has no table; use {' or '.join(codes)}"
            )
            sex = np.searchsorted(codes, given) * insured
        self.horizons = mortality.horizon(contracts.entry_age, sex)
        self._refuse(
            insured & (self.horizons == 0), "entry_age", "is outside the table; set another `table`"
        )
        expected = replace(contracts, sex=sex, for_life=np.asarray(terms["open_term"]))
        term = np.where(expected.for_life, expected.horizon(mortality), contracts.term)
        self._refuse(
            [contracts.deferral >= term], "deferral", "lasts beyond the table; set a longer `table`"
        )
        lifelong = terms["open_premiums"] & (contracts.premium_term > 1)
        paying = np.where(lifelong, term, np.minimum(contracts.premium_term, term))
        self.expected = replace(expected, term=term, premium_term=paying)

    def refuse_outlived(self, last_month: Ints) -> None:
        """`last_month` is the latest policy month that each contract's policies are in."""
        contracts = self.contracts
        living = contracts.alive & (contracts.entry_age != ABSENT)
        beyond = living & (last_month > 12 * self.horizons)
        # On the day of maturity it is enough that one of two last survivors is within the table.
        beyond &= ~(
            (last_month == 12 * contracts.term)
            & contracts.last_survivor
            & (living & ~beyond).any(axis=0)
        )
        beyond[0] |= last_month > 12 * self.expected.term
        self._refuse(
            beyond, "entry_age", "puts a life beyond the table by now; set a longer `table`"
        )

    def _refuse(self, wrong: Bools | list[Bools], column: str, says: str) -> None:
        if np.any(wrong):
            life, first = np.argwhere(wrong)[0]
            raise InputError(
                f"{self.terms['place'][first]}, column {column}{LIVES[life]}: for the best "
                f"estimate of {self.product} on basis {self.basis_name}, it {says}"
            )


def groups(con: sql.Connection, job: Job, outlook: Outlook, where: str = "true") -> Iterator[Group]:
    contracts = read_contracts(con, job, where)
    files = job.files[0][0] if len(job.files) == 1 else job.portfolio.source
    terms = con.execute(sql.query("value/expected_terms", where=where), [files]).fetchnumpy()
    _, first, inverse = np.unique(terms["group_id"], return_index=True, return_inverse=True)
    for number, row in enumerate(first):
        index, name, product = (
            np.flatnonzero(inverse == number),
            terms["basis"][row],
            terms["product"][row],
        )
        assumed = outlook.assumptions(name, job.bases[name], product)
        own = {key: column[index] for key, column in terms.items()}
        yield Group(name, job.bases[name], product, assumed, contracts.take(index), own)
