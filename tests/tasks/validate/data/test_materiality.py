"""A small product's move stops a close only if it matters to the whole synthetic book."""

from datetime import date

import numpy as np
import pytest
from projects import HEADER

from lifereserve.benchmarks.false_alarms import Unpublished, alarms, false_alarms, valued
from lifereserve.readers.settings.results import CheckSettings
from lifereserve.tasks.validate.data import prior_period

COLUMNS = [*HEADER.strip().split(","), "basis"]


def policy(name, basis, sum_insured, issued="2010-06-15"):
    return name, "endowment", 30, issued, 30, 30, sum_insured, f"tariff-{basis}"


LARGE = [policy(f"L{k}", 0, 100_000) for k in range(1_000)]
SMALL = [policy(f"S{basis}-{k}", basis, 10_000) for basis in range(1, 19) for k in range(4)]
PAIR = [policy(f"P{k}", 19, 200_000) for k in range(2)]
BOOK = LARGE + SMALL + PAIR
"""It insures 101,120,000, so 0.001 of it is 101,120. Each small product insures 40,000."""


def value(folder, day, rows):
    columns = map(np.array, zip(*rows, strict=True))
    return valued(folder / "project", day, dict(zip(COLUMNS, columns, strict=True)))


@pytest.fixture(scope="module")
def december(tmp_path_factory):
    folder = tmp_path_factory.mktemp("december")
    return Unpublished(value(folder, date(2025, 12, 31), BOOK), folder)


@pytest.fixture
def moved(december, tmp_path):
    """Gives a function from settings to January's alarms about totals."""

    def january(rows):
        job = value(tmp_path, date(2026, 1, 31), rows)
        return lambda **settings: [
            text
            for text in alarms(job, december, CheckSettings(**settings))
            if "has moved more than time explains" in text
        ]

    return january


def scaled(factors):
    """The book, with the sums on some bases multiplied."""
    return [(*row[:6], int(row[6] * factors.get(row[7], 1)), row[7]) for row in BOOK]


@pytest.mark.slow
def test_a_move_counts_once_it_exceeds_the_share_of_the_book(moved):
    under = moved(scaled({"tariff-1": 3}))  # 80,000 more, or 0.00079 of the book
    assert (under(), under(materiality=0.0008), under(max_change=0)) == ([], [], [])
    (alarm,) = under(materiality=0.00078)
    assert "on basis tariff-1 has moved" in alarm
    assert "sum insured from 40,000 to 120,000" in alarm


@pytest.mark.slow
def test_small_moves_add_up_and_do_not_offset_each_other(moved):
    """The book's total is as before, and no product moves by more than 72,000."""
    assert len(moved(scaled({"tariff-1": 2.8, "tariff-2": 0.1, "tariff-3": 0.1}))()) == 3


def test_a_large_move_is_named_without_a_small_one(moved):
    (alarm,) = moved(scaled({"tariff-1": 100, "tariff-2": 2}))()
    assert "tariff-1 has moved" in alarm


def test_materiality_does_not_excuse_the_whole_book(moved):
    (alarm,) = moved(scaled({"tariff-0": 1.2}))(materiality=1)
    assert "the whole book has moved" in alarm


def new(count, sum_insured, issued="2026-01-15"):
    return [policy(f"N{k}", 1, sum_insured, issued) for k in range(count)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rows", "words"),
    [
        pytest.param(BOOK + new(1, 500_000), None, id="one large new policy"),
        pytest.param(BOOK + new(30, 100_000), None, id="a product that sells"),
        pytest.param(LARGE + SMALL, None, id="the last two policies leave"),
        pytest.param(BOOK + new(1, 5_000_000), "to 5,040,000", id="a new policy in cents"),
        pytest.param(BOOK + new(1, 500_000, "2015-01-15"), "to 540,000", id="an old one appears"),
        pytest.param(LARGE + SMALL[4:] + PAIR, "policies from 4 to 0", id="a product is lost"),
        pytest.param(LARGE[50:] + SMALL, "policies from 2 to 0", id="two leave among many"),
    ],
)
def test_ordinary_entries_and_exits_are_told_from_faults(moved, rows, words):
    assert [words in alarm for alarm in moved(rows)()] == [True] * bool(words)


def test_new_business_is_scaled_up_from_a_sample(moved, monkeypatch):
    monkeypatch.setattr(prior_period, "SAMPLE", 600)
    assert moved(BOOK + new(80, 10_000))(materiality=0.02) == []


@pytest.mark.slow
def test_ordinary_months_of_twenty_small_bases_raise_no_alarm():
    assert list(false_alarms(500, 6, seed=1)) == [[]] * 6
