"""Each policy's amounts, against a calculation from first principles."""

import calendar
import subprocess
import sys
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from books import swiss
from numpy.testing import assert_allclose
from projects import HEADER, book, project, valued

from lifereserve.actuarial.basis import Basis, Expenses
from lifereserve.readers.errors import InputError
from lifereserve.readers.tables import load_table
from lifereserve.valuation.notebook import value_policies

pytestmark = pytest.mark.slow

CENT = 1e-5  # amounts have six places, and a test may combine a few


def add_months(day, months):
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))


def by_hand(policy, q, today, i=0.025):
    """The net reserve of a policy on one life, payment by payment. `q` starts at entry."""
    n = int(policy.term) if pd.notna(policy.term) else len(q)
    wait = int(policy.deferral) if pd.notna(policy.deferral) else 0
    annuity = policy.product == "annuity"
    m = (
        int(policy.premium_term)
        if pd.notna(policy.premium_term)
        else max(wait, 1)
        if annuity
        else n
    )
    k = int(policy.frequency)

    def value(t, first, stop, k):
        return sum(
            np.prod(1 - q[t:s]) * (1 - j / k * q[s]) / (1 + i) ** (s - t + j / k) / k
            for s in range(max(t, first), stop)
            for j in range(k)
        )

    def benefits(t):
        if annuity:
            return value(t, wait, n, k)
        death = sum(np.prod(1 - q[t:s]) * q[s] / (1 + i) ** (s + 1 - t) for s in range(t, n))
        maturity = np.prod(1 - q[t:n]) / (1 + i) ** (n - t)
        return death * (policy.product != "pure_endowment") + maturity * (policy.product != "term")

    def ahead(k):
        dues = [add_months(policy.issue_date, 12 // k * j) for j in range(k * (n + 1) + 1)]
        last = max(j for j, due in enumerate(dues) if due <= today)
        share = (dues[last + 1] - today).days / (dues[last + 1] - dues[last]).days
        return last // k, 0 if dues[last] == today else share / k

    premium_k = 1 if m == 1 else k
    premium = 0 if pd.notna(policy.paid_up) else benefits(0) / value(0, 0, m, premium_k)
    t, rest = ahead(1)
    start, end = (benefits(s) - premium * value(s, 0, m, premium_k) for s in (t, t + 1))
    line = rest * start + (1 - rest) * end if rest else start
    paid = premium * (t < m) * ahead(premium_k)[1] - (annuity and wait <= t < n) * ahead(k)[1]
    return policy.sum_insured * (line + paid)


@pytest.mark.parametrize("today", [date(2025, 12, 31), date(2024, 2, 29)])
def test_a_mixed_book_equals_the_calculation_by_hand(today):
    policies = book(150, seed=3, extras=True)
    results = value_policies(policies, swiss(), today)
    live = policies[results.status == "in_force"]
    assert len(live) > 100
    expected = [by_hand(p, swiss().table.q[p.entry_age :], today) for p in live.itertuples()]
    assert_allclose(results.reserve_exact[live.index], expected, rtol=1e-12, atol=CENT)


@pytest.mark.parametrize(
    ("table", "rates"),
    [
        (
            'source = "soa:428"',
            lambda p: np.concatenate(
                [(t := load_table("soa:428")).select[p.entry_age], t.q[p.entry_age :]]
            ),
        ),
        (
            'source = "builtin:ch-1939-44-male"\nage_shift = -3',
            lambda p: swiss().table.q[p.entry_age - 3 :],
        ),
        (
            'source = "builtin:ch-1988-93-male"\n'
            'improvement = { source = "fall.csv" }\nbase_year = 1970',
            lambda p: np.where(
                (q := load_table("builtin:ch-1988-93-male").q[p.entry_age :]) == 1,
                1,
                q * 0.99 ** (p.issue_date.year - 1970 + np.arange(len(q))),
            ),
        ),
    ],
    ids=["select", "shifted", "generational"],
)
def test_other_tables_work_through_the_whole_pipeline(tmp_path, table, rates):
    from projects import read, run

    policies = book(40, seed=5, extras=True)
    config = project(tmp_path, policies)
    config.write_text(config.read_text().replace('source = "builtin:ch-1939-44-male"', table))
    (tmp_path / "fall.csv").write_text("age,rate\n" + "".join(f"{x},0.01\n" for x in range(121)))
    outcome = run(config)
    results = read(outcome.run_dir, "policy_reserves")
    live = policies[results.status == "in_force"]
    expected = [by_hand(p, rates(p), date(2025, 12, 31)) for p in live.itertuples()]
    assert outcome.status == "published"
    assert_allclose(results.reserve_exact[live.index], expected, rtol=1e-12, atol=CENT)


def one(basis=None, valuation_date="2025-12-31", **cells):
    cells = {
        "policy_id": "1",
        "product": "endowment",
        "entry_age": 35,
        "term": 35,
        "sum_insured": 1e5,
    } | cells
    return value_policies(pd.DataFrame([cells]), basis or swiss(), valuation_date, "unpaid").iloc[0]


def test_the_papers_endowment_from_a_frame():
    assert one(duration=9).reserve_exact == pytest.approx(19743, abs=3)  # printed: 197.43 per mille


@pytest.mark.parametrize(
    ("issued", "status", "reserve"),
    [
        ("2025-12-31", "in_force", 0),
        ("2026-01-01", "not_started", 0),
        ("1990-12-31", "in_force", 1e5),
        ("1990-12-30", "expired", 0),
    ],
)
def test_the_first_and_last_day_of_cover(issued, status, reserve):
    policy = one(issue_date=issued)
    assert (policy.status, policy.reserve_exact) == (status, reserve)


def test_a_leap_day_anniversary_falls_on_28_february():
    assert one(issue_date="2020-02-29", valuation_date="2025-02-28").duration == 5
    assert one(issue_date="2020-02-29", valuation_date="2024-02-28").duration == 3 + 365 / 366


def test_a_half_yearly_premium_due_tomorrow_is_not_yet_paid():
    policy = one(issue_date="2020-07-01", frequency=2)
    assert policy.unearned_premium == pytest.approx(policy.net_premium / 2 / 184, abs=CENT)
    policy = one(duration=5.3, frequency=4)
    assert policy.unearned_premium == pytest.approx(policy.net_premium * 0.2, abs=CENT)


def test_count_multiplies_every_amount():
    single, three = one(duration=9.5), one(duration=9.5, count=3)
    for name in ("net_premium", "reserve_exact", "unearned_premium", "reserve_f", "reserve_fpt"):
        assert three[name] == pytest.approx(3 * single[name], abs=CENT)


def test_amounts_beyond_a_trillion_keep_their_digits():
    large = one(product="annuity", term=None, duration=1, sum_insured=9e11)
    small = one(product="annuity", term=None, duration=1, sum_insured=9e4)
    assert large.reserve_exact == pytest.approx(1e7 * small.reserve_exact, rel=1e-11)


@pytest.mark.parametrize(
    ("born", "rule", "age"),
    [
        ("1980-06-15", "last_birthday", 35),
        ("1980-06-16", "last_birthday", 34),
        ("1980-06-16", "nearest_birthday", 35),
        ("1980-12-15", "nearest_birthday", 35),
        ("1980-12-16", "nearest_birthday", 34),
        ("1980-06-15", "next_birthday", 36),
        ("1980-06-16", "next_birthday", 35),
        ("2015-06-15", "next_birthday", 1),
    ],
)
def test_the_age_rule(born, rule, age):
    cells = {"policy_id": 1, "product": "term", "term": 20, "sum_insured": 1, "birth_date": born}
    frame = pd.DataFrame([cells | {"issue_date": "2015-06-15"}])
    assert value_policies(frame, swiss(), "2025-12-31", age_rule=rule).entry_age[0] == age


def test_someone_born_after_the_issue_has_no_next_birthday():
    cells = {"policy_id": 1, "product": "term", "term": 20, "sum_insured": 1}
    frame = pd.DataFrame([cells | {"birth_date": "2015-06-16", "issue_date": "2015-06-15"}])
    with pytest.raises(InputError, match="row 1, column birth_date"):
        value_policies(frame, swiss(), "2025-12-31", age_rule="next_birthday")


def test_each_life_is_on_its_own_sexs_table():
    men, women = swiss().table, load_table("builtin:ch-1988-93-female")
    policy = one(
        Basis({"M": men, "F": women}, 0.025),
        product="pure_endowment",
        term=10,
        premium_term=1,
        duration=0,
        sex="female",
        entry_age_2=50,
        sex_2="m",
        entry_age_3=20,
        sex_3="F",
    )
    lasting = np.prod(1 - np.array([women.q[35:45], men.q[50:60], women.q[20:30]]))
    assert policy.net_premium == pytest.approx(1e5 * lasting / 1.025**10, abs=CENT)


def test_surrender_value_and_paid_up_sum():
    basis = swiss(expenses=Expenses(0.04, 0.025, 0.02, 0.002, 0.001), surrender_deduction=0.05)
    policy = one(basis, duration=10)
    assert policy.surrender_value == pytest.approx(0.95 * policy.reserve_zillmer, abs=CENT)
    # The paid-up sum is the one whose reserve, with its future costs, is the surrender value.
    paid_up = one(basis, duration=10, paid_up=True, sum_insured=policy.paid_up_sum)
    assert paid_up.reserve_gross == pytest.approx(policy.surrender_value, abs=CENT)
    assert (paid_up.net_premium, paid_up.paid_up_sum) == (0, policy.paid_up_sum)
    assert one(basis, duration=0).surrender_value == 0
    assert one(basis, product="annuity", duration=3).surrender_value == 0
    assert (
        one(replace(basis, surrender_deduction=0.0), duration=9.5, premium_term=10).paid_up_sum
        == 1e5
    )


@pytest.mark.parametrize(("floor", "lowest"), [("none", None), ("zero", 0)])
def test_the_booked_reserve_and_its_floor(tmp_path, floor, lowest):
    more = "expenses = { alpha = 0.04, zillmer = 0.04 }\n"
    more += f'[booking]\nreserve = "zillmer"\nfloor = "{floor}"\ndue_today = "unpaid"'
    rows = HEADER + "1,endowment,30,2025-12-31,30,,1000\n2,endowment,30,2005-12-31,30,,1000\n"
    results = valued(project(tmp_path, rows, more=more))
    assert results.reserve_zillmer[0] == pytest.approx(
        -0.04 * 30 * results.gross_premium[0], abs=1e-5
    )
    assert list(results.reserve_booked) == list(results.reserve_zillmer.clip(lower=lowest))
    assert_allclose(results.floor_addition, results.reserve_booked - results.reserve_zillmer)
    assert results.reserve_exact[0] == 0


def test_loadings_that_use_up_any_premium_are_refused():
    with pytest.raises(InputError, match="max_alpha_term"):
        one(swiss(0.1, expenses=Expenses(alpha=0.2)), product="whole_life", term=None, duration=1)


def test_a_frame_keeps_its_index_and_other_columns():
    policies = book(20).assign(status="theirs", agent=range(20)).set_axis(range(100, 80, -1))
    with pytest.raises(InputError, match="2 columns that nothing uses"):
        value_policies(policies, swiss(), date(2025, 12, 31))
    results = value_policies(policies, swiss(), date(2025, 12, 31), carry=["status", "agent"])
    assert list(results.index) == list(policies.index)
    assert list(results.agent) == list(range(20))
    assert set(results.input_status) == {"theirs"}
    with pytest.raises(InputError, match="valuation_date"):
        value_policies(policies, swiss(), carry=["*"])


def test_a_notebook_does_not_import_prefect():
    code = "import sys, lifereserve.valuation.notebook; sys.exit('prefect' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def modern(**settings):
    return Basis(load_table("builtin:ch-1988-93-male"), 0.025, **settings)


@pytest.mark.parametrize(
    ("cells", "in_full"),
    [
        ({"issue_date": "2006-01-15", "frequency": 12}, True),
        ({"issue_date": "2006-02-15", "frequency": 12}, False),
        ({"issue_date": "2006-01-31", "frequency": 12}, False),  # the last is due today
        ({"issue_date": "2006-03-30", "frequency": 4}, True),
        ({"issue_date": "2006-06-30", "frequency": 2}, True),
        ({"issue_date": "2006-07-01", "frequency": 2}, False),
        ({"duration": 19.95, "frequency": 12}, True),
        ({"duration": 19.9167, "frequency": 12}, False),
    ],
)
def test_the_last_instalment_makes_a_policy_paid_up_in_full(cells, in_full):
    basis = modern(surrender_deduction=0.05)
    policy = one(basis, entry_age=40, term=30, premium_term=20, **cells)
    assert policy.paid_up_sum == 1e5 if in_full else policy.paid_up_sum < 95_000


@pytest.mark.parametrize(
    ("product", "paid"), [("endowment", 1e5), ("pure_endowment", 1e5), ("term", 0)]
)
def test_nothing_is_deducted_from_a_maturity(product, paid):
    basis = modern(surrender_deduction=0.05, expenses=Expenses(0.04, 0.025))
    assert one(basis, product=product, issue_date="1990-12-31").surrender_value == paid


@pytest.mark.parametrize(
    ("frequency", "due"), [(12, 5 + 2 / 12), (4, 5.25), (1, 6), (12, 0), (2, 35)]
)
def test_a_duration_near_a_due_date_is_on_it(frequency, due):
    at = {
        off: one(duration=due + off, frequency=frequency) for off in (-1e-4, -6e-5, 0, 4e-5, 1e-4)
    }
    assert {(p.status, p.reserve_exact, p.unearned_premium) for p in at.values()} == {
        ("in_force", at[0].reserve_exact, 0)
    }
    later = one(duration=due + 2e-4, frequency=frequency)
    assert later.unearned_premium == pytest.approx(later.net_premium * (1 / frequency - 2e-4))


def test_a_negative_duration_is_a_day_of_issue_in_the_future():
    assert one(duration=-0.9).issue_year == 2026


@pytest.mark.parametrize("time", [{"issue_date": "2020-12-31"}, {"duration": 5}])
@pytest.mark.parametrize("frequency", [1, 12])
def test_payments_due_today_may_count_as_paid(time, frequency):
    products = {"product": ["endowment", "annuity", "term", "endowment"], "term": [20, 20, 20, 5]}
    frame = pd.DataFrame(products).assign(
        policy_id=range(4), entry_age=60, sum_insured=1200, frequency=frequency, **time
    )
    before, after = (
        value_policies(frame, swiss(), "2025-12-31", due_today=due) for due in ("unpaid", "paid")
    )
    premiums = before.net_premium / frequency
    expected = [premiums[0], -1200 / frequency, premiums[2], -1200]
    assert_allclose(after.reserve_exact - before.reserve_exact, expected, atol=CENT)
    assert list(after.status) == ["in_force"] * 3 + ["expired"]


def test_a_frame_is_booked_as_asked():
    """LifeInsureR's loadings. At issue the Zillmer reserve is minus 2.5% of 30 gross premiums."""
    basis = swiss(expenses=Expenses(alpha=0.04, zillmer=0.025, beta=0.02, gamma=0.002))
    policies = pd.DataFrame(
        {"policy_id": [1], "product": "endowment", "entry_age": 35, "term": 30, "duration": 0}
    ).assign(sum_insured=1e5)
    plain, zillmer, floored = (
        value_policies(policies, basis, due_today="unpaid", booking=booking).iloc[0]
        for booking in (None, {"reserve": "zillmer"}, {"reserve": "zillmer", "floor": "zero"})
    )
    financed = 0.025 * 30 * plain.gross_premium
    assert (plain.reserve_booked, floored.reserve_booked) == (0, 0)
    assert (zillmer.reserve_booked, floored.floor_addition) == pytest.approx((-financed, financed))
    for booking, says in (
        ({"reserve": "gross"}, "needs `expenses`"),
        ({"reserve": "actual"}, "needs a column `premium`"),
        ({"floor": "surrender_value"}, "set `surrender_deduction`"),
        ({"flor": "zero"}, "did you mean 'floor'"),
    ):
        with pytest.raises(InputError, match=says):
            value_policies(policies, swiss(), due_today="unpaid", booking=booking)
