import numpy as np
import pytest
from books import random_basis, random_book
from numpy.testing import assert_allclose

from lifereserve.actuarial.book import Book
from lifereserve.actuarial.lines import Moment
from lifereserve.actuarial.reserves import Valuation
from lifereserve.actuarial.roll_forward import RollForward


@pytest.mark.parametrize("seed", range(8))
def test_the_parts_of_time_add_up_to_the_change_in_every_kind_of_reserve(seed):
    rng = np.random.default_rng(seed)
    basis = random_basis(rng, expenses=True)
    later = random_book(rng, basis)
    contracts, cells = later.contracts, later.cells
    last = cells.policy_year + cells.weight_end / (cells.weight_start + cells.weight_end)
    books = [Book.of(contracts, t) for t in (last * rng.choice([0, 0.3, 0.99], len(last)), last)]
    start, end = (
        Moment(
            *(c.policy_year, c.weight_end, c.year_ahead, c.premium_ahead, c.annuity_ahead),
            *(c.months_passed, c.months_paid),
        )
        for c in (book.cells for book in books)
    )
    valuation = Valuation(contracts, basis)
    rolled = RollForward(valuation, cells.contract, start)
    for kind in ("net", "zillmer", "fpt", "gross"):
        before, after = (book.cells.reserve(valuation, getattr(valuation, kind)) for book in books)
        parts = rolled.parts(kind, rolled.at(end))
        assert_allclose(sum(parts.values()), after - before, atol=1e-9)
