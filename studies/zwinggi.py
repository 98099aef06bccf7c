"""Zwinggi's forms in the run: three independent views of the reserve.

The continuous forms are tried on specimen endowments on each basis and table. The discrete product
form is worked for the book's own contracts. Where the book is revalued under (1 + ε)·μ, the
specimens show by (10) that the force of mortality did change by that factor.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .. import sql
from ..actuarial.arrays import Floats
from ..actuarial.basis import Basis
from ..actuarial.products import NOTHING, ONE
from ..actuarial.zwinggi import Endowment, product_form
from .inputs import BasisBook, StudyInputs
from .results import ResultRows, floats, publish

ENTRY_AGES, TERM = (20, 35, 50), 30
HIGHEST_RATE, FEWEST_SURVIVORS = 0.5, 1e-3
"""The forms that roll forward divide by survival, which magnifies rounding."""
SHARED = 4096
"""Specimens whose results are kept, for other bases with the same rates of death and interest."""

FORMS = (
    {"basis": str, "table": str, "entry_age": np.int64, "term": np.int64, "policy_year": np.int64}
    | floats("single_premium single_premium_1 premium premium_slope premium_2 premium_3 premium_4")
    | floats("reserve reserve_5 reserve_6 reserve_7")
    | {"in_domain": bool}
)
PRODUCTS = (
    {"contract_id": np.int64, "policy_year": np.int64}
    | floats("reserve_start reserve_end")
    | {"in_domain": bool}
)


class Specimen(NamedTuple):
    """An endowment on a table's ultimate rates `q`, before the basis adjusts them."""

    table: str
    entry_age: int
    q: Floats


def study(inputs: StudyInputs, con: sql.Connection, by_batch: Sequence[ResultRows]) -> None:
    """Create `reserve_forms` and `reserve_products`."""
    forms = (
        _forms(name, basis, specimen)
        for name, basis in sorted(inputs.bases.items())
        for specimen in _specimens(basis, inputs.year)
    )
    publish(con, "reserve_forms", FORMS, forms)
    publish(con, "reserve_products", PRODUCTS, by_batch)


def _specimens(basis: Basis, year: int) -> Iterator[Specimen]:
    """Ages and terms give way to a short table; one with under two years to live has none."""
    for name, table in sorted({table.name: table for table in basis.tables.values()}.items()):
        q = table.in_year(year)
        q = q[np.logical_and.accumulate(basis.adjusted(q) < 1)]
        if len(q) >= 2:
            latest = max(len(q) - TERM, 0)
            for start in sorted({min(max(x - table.first_age, 0), latest) for x in ENTRY_AGES}):
                yield Specimen(name, table.first_age + start, q[start : start + TERM])


def _stable(q: Floats) -> bool:
    return bool(q.max() <= HIGHEST_RATE and np.prod(1 - q) >= FEWEST_SURVIVORS)


def _forms(name: str, basis: Basis, specimen: Specimen) -> ResultRows:
    labels: ResultRows = {"basis": name, "table": specimen.table, "entry_age": specimen.entry_age}
    return {**labels, **_forms_on(tuple(basis.adjusted(specimen.q)), basis.interest)}


@lru_cache(SHARED)
def _forms_on(rates: tuple[float, ...], interest: float) -> ResultRows:
    q = np.array(rates)
    endowment = Endowment.on_rates(q, interest)
    with np.errstate(all="ignore"):  # far outside their domain the forms overflow
        forms = {
            "single_premium": endowment.single_premiums(),
            "premium": endowment.premiums(),
            "reserve": endowment.reserves(),
        }
    return {
        "term": len(q),
        "policy_year": np.arange(len(q)),
        "premium_slope": endowment.premium_slope,
        **{
            f"{quantity}_{number}" if number else quantity: np.where(np.isinf(form), np.nan, form)
            for quantity, numbered in forms.items()
            for number, form in numbered.items()
        },
        "in_domain": _stable(q),
    }


def batches(book: BasisBook) -> Iterator[BasisBook]:
    contracts = book.book.contracts
    level = book.classical(ONE) | (book.classical(NOTHING) & contracts.for_life)
    level &= (contracts.premium_term == contracts.term) & (contracts.frequency == 1)
    return book.batches(level)


def of_batch(_: StudyInputs, batch: BasisBook) -> ResultRows:
    """The rows of `reserve_products`."""
    basis, cells, term = batch.basis, batch.book.cells, batch.book.contracts.term
    q = batch.book.contracts.rates(basis, int(term.max()) + 1)
    reserve = product_form(q, term, basis.interest)
    sparse = (1 - q < FEWEST_SURVIVORS) & (np.arange(len(q))[:, None] < term - 1)
    in_domain = cells.start(np.cumsum(1.0 * sparse, axis=0)) == 0
    in_domain &= basis.death_benefit == "end_of_year"
    return {
        **batch.cell_keys,
        "reserve_start": np.where(in_domain, cells.start(reserve), np.nan),
        "reserve_end": np.where(in_domain, cells.end(reserve), np.nan),
        "in_domain": in_domain,
    }


def force_columns(basis: Basis, stressed: Basis, year: int) -> ResultRows:
    """Equation (10) for a row of `mortality_sensitivity`."""
    bases, epsilon = (basis, stressed), stressed.epsilon
    forces = [
        [_implied_force(tuple(b.adjusted(specimen.q)), b.interest) for b in bases]
        for specimen in _specimens(basis, year)
        if all(_stable(b.adjusted(specimen.q)) for b in bases)
    ]
    before, after = np.hstack(forces) if forces else np.full((2, 1), np.nan)
    return {
        "force_ratio": after.sum() / before.sum() if before.sum() > 1e-4 else np.nan,
        "force_error": np.abs(after - (1 + epsilon) * before).max(),
        "in_domain": bool(forces),
    }


@lru_cache(SHARED)
def _implied_force(rates: tuple[float, ...], interest: float) -> Floats:
    return Endowment.on_rates(np.array(rates), interest).implied_force
