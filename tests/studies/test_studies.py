"""The four studies on synthetic books: their tables, their domains, and gates that can fail."""

from dataclasses import replace

import numpy as np
import pytest
from books import random_basis, random_book, swiss
from numpy.testing import assert_allclose
from study_runs import failures, run_studies, studied

from lifereserve import sql
from lifereserve.actuarial.basis import Basis
from lifereserve.actuarial.book import Book
from lifereserve.actuarial.contracts import Contracts
from lifereserve.actuarial.laws import STANDARD_ULTIMATE
from lifereserve.actuarial.mortality import MortalityTable, scaled
from lifereserve.actuarial.reserves import Valuation
from lifereserve.readers.tables import load_table
from lifereserve.studies import jecklin, lah, saxer, sensitivities, zwinggi
from lifereserve.studies.inputs import StudyInputs

pytestmark = pytest.mark.slow

TABLES = (
    *("interest_sensitivity", "interest_annuities", "joint_premiums", "joint_reserves"),
    *("makeham_fits", "standard_annuities"),
    *("reserve_forms", "reserve_products", "mortality_sensitivity"),
)


@pytest.fixture(scope="module")
def run():
    table = swiss().table
    basis = Basis({"M": table, "F": replace(table, name="lighter", q=scaled(table.q, 0.7))}, 0.025)
    book = random_book(np.random.default_rng(0), basis, 400)
    with studied(basis, book, (0.02, 0.03), (0.0225, 0.03, 0.04), (-0.1, 0.1)) as made:
        yield made


@pytest.fixture
def con(run):
    """The run's connection; whatever a test changes is undone."""
    run[0].execute("begin")
    yield run[0]
    run[0].execute("rollback")


def test_the_run_passes(con):
    assert failures(con) == set()


@pytest.mark.parametrize(
    ("suite", "rows"),
    [
        ("lah_annuities", "interest_annuities where age = 40"),
        ("jecklin_premiums", "joint_premiums where lives = 3"),
        ("jecklin_reserves", "joint_reserves where policy_year > 5"),
        ("saxer", "standard_annuities where \"table\" = 'lighter'"),
        ("zwinggi_forms", "reserve_forms where \"table\" = 'lighter'"),
        ("zwinggi_product", "reserve_products where policy_year > 5"),
    ],
)
def test_missing_results_trip_the_gate(con, suite, rows):
    con.execute(f"delete from {rows}")
    assert failures(con, [suite])


def test_extrapolation_is_reported_and_flagged(con):
    rows = sql.rows(con, "from interest_sensitivity")
    assert [(r["extrapolated"], r["in_domain"]) for r in rows] == [(0, 1), (0, 1), (1, 0)]
    assert rows[2]["error"] != 0 and rows[2]["error_bound"] is None


def test_another_table_s_k_is_nearly_as_good(con):
    borrowed, linear = (
        sql.one(con, f"select max(abs(annuity_{form} / annuity_exact - 1)) from interest_annuities")
        for form in ("borrowed_k", "linear")
    )
    assert borrowed < linear / 10  # k1 differs between tables by a few hundredths


def test_sensitivities_of_one_endowment_from_first_principles():
    basis = swiss(mortality_factor=0.8)
    book = Book.of(Contracts.of(basis, "endowment", 35, term=30), 10, 1000)

    def reserve(rate, power):
        carry = (1 - 0.8 * basis.table.q[35:64]) ** power / (1 + rate)
        return 1000 * (1 - (1 + np.cumprod(carry[10:]).sum()) / (1 + np.cumprod(carry).sum()))

    with studied(basis, book, wanted=(0.035,), epsilons=(0.25,)) as (con, *_):
        (moved,) = sql.rows(con, "from interest_sensitivity")
        (stressed,) = sql.rows(con, "from mortality_sensitivity")
    assert moved["reserve_exact"] == pytest.approx(reserve(0.035, 1), rel=1e-12)  # rounding
    assert moved["reserve_lah"] == pytest.approx(reserve(0.035, 1), abs=0.08)  # 8e-5 of the sum
    assert stressed["reserve_exact"] == pytest.approx(reserve(0.025, 1.25), rel=1e-12)
    assert stressed["force_ratio"] == pytest.approx(1.25, rel=1e-9)  # P' is numerical


@pytest.mark.parametrize("high", [0.03, 0.04])
def test_the_swiss_table_is_in_lah_s_domain_from_age_20(high):
    book = Book.of(Contracts.of(swiss(), "endowment", 35, term=30), 10)
    wanted = tuple(np.linspace(0.02, high, 5))
    with studied(swiss(), book, (0.02, high), wanted, studies=[lah]) as (con, *_):
        assert sql.one(con, "select bool_and(in_domain) from interest_annuities where age >= 20")


def test_jecklin_s_domain_holds_his_ages_and_no_older_ones():
    basis = swiss(0.0275)
    ages = [20, 30, 55, 40, 30], [20, 35, 55, 30, 35]
    terms = {"term": [45, 20, 10, 26, 20], "premium_term": [45, 20, 10, 26, 10]}
    contracts = Contracts.of(basis, "endowment", *ages, **terms)
    exact = Valuation(contracts, basis)
    with studied(basis, Book.of(contracts, 9), studies=[jecklin]) as (con, *_):
        premiums, reserves = (con.sql(f"from joint_{t}").df() for t in ("premiums", "reserves"))
    assert list(premiums.in_domain) == list(reserves.in_domain) == [True] * 3 + [False] * 2
    assert_allclose(premiums.premium_exact, exact.net_premium, rtol=1e-14)  # the same arithmetic
    paid_up = 1 - exact.net_premium * exact.now.premiums[9] / exact.now.benefits[9]
    assert_allclose(reserves.paid_up_exact, paid_up, rtol=1e-13)
    assert list(reserves.reserve_2.isna()) == [False] * 4 + [True]


def test_a_makeham_table_has_no_error_of_fit():
    basis = Basis(STANDARD_ULTIMATE.table("standard"), 0.05)
    book = Book.of(Contracts.of(basis, "endowment", 35, term=30), 10)
    with studied(basis, book, studies=[saxer]) as (con, *_):
        (row,) = sql.rows(con, "from standard_annuities where age = 60")
    assert row["annuity_mapped"] == pytest.approx(14.3997401693, rel=1e-7)  # the fit's precision
    assert abs(row["fit_error"]) < 1e-4  # uniform deaths within each year, on the table


@pytest.mark.parametrize("seed", range(4))
def test_random_books_pass(seed):
    rng = np.random.default_rng(seed)
    basis = random_basis(rng, expenses=True)
    basis = replace(basis, table={sex: replace(t, name=sex) for sex, t in basis.tables.items()})
    i = basis.interest
    book = random_book(rng, basis, 120)
    with studied(basis, book, (i - 0.01, i + 0.01), (i, i + 0.006, -0.1)) as (con, *_):
        assert failures(con) == set()


@pytest.mark.parametrize(
    ("first_age", "q", "factor", "rate"),
    [
        (20, np.linspace(0.001, 0.002, 10), 1, 0.0),
        (0, np.zeros(50), 1, 0.2),
        (60, np.linspace(0.02, 0.5, 40), 10, -0.1),
        (0, np.tile([0.0, 0.3, 1e-6, 0.999999], 20), 1, 0.03),
        (95, [0.4], 1, 0.03),
        (95, [1.0], 1, 0.03),
    ],
    ids=["short", "immortal", "capped", "rough", "two ages", "one age"],
)
def test_odd_tables_are_reported_and_not_refused(first_age, q, factor, rate):
    basis = Basis(MortalityTable.from_rates("odd", first_age, q), rate, factor)
    contracts = Contracts.of(basis, "endowment", [first_age] * 2, [-1, first_age])
    book = Book.of(contracts, contracts.term * [0.6, 0.1])
    low = min(rate, 0.18)
    with studied(basis, book, (low, low + 0.02), (low + 0.005, 0.1), (-0.5, 3)) as (con, *_):
        assert failures(con) == set()
        assert sql.one(con, "select count(*) from makeham_fits") == 1


def test_empty_tables_have_the_types_of_full_ones(con):
    full = [con.execute(f"describe {table}").fetchall() for table in TABLES]
    run_studies(con, StudyInputs({}, {}, {}, [], 2025), [])
    assert [con.execute(f"describe {table}").fetchall() for table in TABLES] == full
    assert not any(sql.one(con, f"select count(*) from {table}") for table in TABLES)


def test_the_size_of_a_batch_changes_no_contract_s_figures(con, run):
    tables = ("joint_premiums", "joint_reserves", "reserve_products")
    before = [con.sql(f"from {table}").df().to_numpy(float) for table in tables]
    _, inputs, (book,) = run
    run_studies(con, inputs, [book._replace(book=replace(book.book, batch=7))], (jecklin, zwinggi))
    for table, expected in zip(tables, before, strict=True):
        # A batch of one sums in another order.
        assert_allclose(con.sql(f"from {table}").df().to_numpy(float), expected, atol=1e-13)


@pytest.mark.parametrize(
    ("product", "valued", "table", "held"),
    [("endowment", 7123.00, "interest", 11496.91), ("term", 1016.23, "mortality", 1994.19)],
)
def test_premiums_held_show_the_risk_that_recomputed_ones_hide(product, valued, table, held):
    """The values were worked out apart, by cash flows, and are rounded to the cent."""
    basis = Basis(load_table("builtin:ch-1988-93-male"), 0.025)
    book = Book.of(Contracts.of(basis, product, 35, term=30), 3, 100_000)
    with studied(basis, book, (0.015, 0.035), (0.02, 0.025), (0.1,), [sensitivities]) as (con, *_):
        (lower, same), row = sql.rows(con, "from interest_sensitivity"), f"{table}_sensitivity"
        assert sql.one(con, f"select reserve_held from {row}") == pytest.approx(held, abs=0.005)
    assert same["reserve_held"] == same["reserve_exact"] == pytest.approx(valued, abs=0.005)
    assert 0 < abs(lower["reserve_held_lah"] - lower["reserve_held"]) < lower["held_bound"] < 50


@pytest.mark.parametrize(
    ("name", "fits"), [("standard-ultimate", True), ("ch-1988-93-male", False)]
)
def test_a_makeham_law_is_judged_by_its_annuities(name, fits):
    basis = Basis(load_table(f"builtin:{name}"), 0.025)
    book = Book.of(Contracts.of(basis, "endowment", 35, term=30), 10)
    with studied(basis, book, studies=[saxer]) as (con, *_):
        assert sql.one(con, "select in_domain from makeham_fits") == fits
        assert sql.one(con, "select max(abs(fit_error)) < 0.02 from standard_annuities") == fits
