import numpy as np
import pytest
from books import random_basis, random_book
from numpy.testing import assert_allclose

from lifereserve.actuarial.book import Book
from lifereserve.actuarial.reserves import Valuation
from lifereserve.actuarial.roll_forward import PolicyTime, RollForward


@pytest.mark.parametrize("seed", range(8))
def test_the_parts_of_time_add_up_to_the_change_in_every_kind_of_reserve(seed):
    rng = np.random.default_rng(seed)
    basis = random_basis(rng, expenses=True)
    later = random_book(rng, basis)
    contracts, cells = later.contracts, later.cells
    last = cells.policy_year + cells.weight_end / (cells.weight_start + cells.weight_end)
    books = [Book.of(contracts, t) for t in (last * rng.choice([0, 0.3, 0.99], len(last)), last)]
    start, end = (
        PolicyTime(c.policy_year, c.weight_end, c.annuity_ahead, c.weight_end == 0)
        for c in (book.cells for book in books)
    )
    rolled, valuation = (
        RollForward(contracts, basis, cells.contract, start),
        Valuation(contracts, basis),
    )
    for kind in ("net", "zillmer", "fpt", "gross"):
        reserve = getattr(valuation, kind)
        before, after = (book.cells.reserve(valuation, reserve) for book in books)
        assert_allclose(sum(rolled.parts(kind, end).values()), after - before, atol=1e-9)
