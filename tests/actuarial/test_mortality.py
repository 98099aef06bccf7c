"""Closing, selection, shifts and improvement, on synthetic rates."""

from dataclasses import replace

import numpy as np
import pytest

from lifereserve.actuarial.mortality import Improvement, MortalityTable, scaled

ULTIMATE = MortalityTable.from_rates("t", 62, [0.3, 0.4])
SELECT = replace(
    ULTIMATE, select=np.array([[0.1, 0.2], [0.11, 0.21], [0.12, np.nan]]), select_first_age=60
)


def life(table, age, year=2000):
    return table.rates(np.array([age]), table.horizon[age], np.array([year]))[:, 0].tolist()


def test_a_table_ends_at_its_first_certain_death_or_is_given_one():
    closed = MortalityTable.from_rates("t", 0, [0.5, 1, 0.2])
    assert (closed.q.tolist(), closed.closing_age_added) == ([0.5, 1], False)
    assert (ULTIMATE.q.tolist(), ULTIMATE.closing_age_added) == ([0.3, 0.4, 1], True)


@pytest.mark.parametrize("q", [[], [1.1], [-0.1], [np.nan]])
def test_rates_must_be_probabilities(q):
    with pytest.raises(ValueError, match="from 0 to 1"):
        MortalityTable.from_rates("t", 0, q)


def test_a_life_enters_only_where_its_whole_path_is_given():
    assert life(SELECT, 60) == [0.1, 0.2, 0.3, 0.4, 1]
    assert SELECT.horizon[59:].tolist() == [0, 5, 4, 0, 0, 0]
    assert ULTIMATE.horizon[61:].tolist() == [0, 3, 2, 1]


@pytest.mark.parametrize("years", [-3, 2, 61])
def test_a_shift_moves_selection_and_improvement_with_the_rates(years):
    falls = Improvement(np.array([[0.01], [0.02], [0.03]]), first_age=61, base_year=2000)
    table = replace(SELECT, improvement=falls)
    assert life(table.shifted(years), 61 - years, 2001) == pytest.approx(
        [0.11 * 0.99, 0.21 * 0.98**2, 0.4 * 0.97**3, 1]
    )


def test_improvement_runs_both_ways_from_the_base_year():
    falls = Improvement(np.array([[0.1, 0.2]]), first_age=0, base_year=2000, first_year=2000)
    table = replace(ULTIMATE, improvement=falls)
    assert table.in_year(2002) == pytest.approx([0.3 * 0.64, 0.4 * 0.64, 1])
    assert life(table, 62, 1999) == pytest.approx([0.3 / 0.9, 0.4, 1])


def test_a_factor_neither_reopens_a_table_nor_exceeds_certainty():
    assert scaled(ULTIMATE.q, 0.5).tolist() == [0.15, 0.2, 1]
    assert scaled(ULTIMATE.q, 3)[1:].tolist() == [1, 1]
