"""`diff` on contracts in months. Expected values are worked here."""

from math import log

import pytest
from projects import project

import lifereserve as lr
from lifereserve.mutants import month_periods

pytestmark = pytest.mark.slow

Q = lr.load_table("builtin:ch-1939-44-male").q
HEADER = (
    "policy_id,product,entry_age,issue_date,term,premium_term,frequency,interest,premium,"
    "sum_insured\n"
)
SETTINGS = """\
expenses = { beta = 0.02, fee = 24, frequency_loading = { 12 = 0.05 } }
[booking]
reserve = "actual"
due_today = "unpaid"
[products.stepped]
death = 1
premiums = [2, 2, 2, 3, 5]
"""
PRODUCTS_IN_MONTHS = """\
[products.loan]
death = { loan_interest = 0.08, repayments = 12 }
[products.in_arrears]
annuity = 1
arrears = true
"""
IN_MONTHS = """\
dies,loan,45,2023-10-15,62,1,1,,,100000
matures,endowment,40,2014-12-31,126,,12,,8400,100000
in_arrears,in_arrears,70,2023-06-15,27,1,4,,,4000
"""


def continuing(premium, rate):
    return (
        f"stepped,stepped,40,2021-04-01,240,,12,,{premium},100000\n"
        "own_rate,endowment,40,2015-04-01,240,,1,0.03,,100000\n"
        f"new_rate,endowment,40,2015-04-01,240,,1,{rate},,100000\n"
    )


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """Three year-ends, of which only the second has contracts in months."""
    folder, made = tmp_path_factory.mktemp("months"), []
    units = 'units = { term = "months", premium_term = "months" }'
    for year, rows, products, interest in (
        (2023, continuing(400, 0.03), "", 0.025),
        (2024, continuing(600, 0.03) + IN_MONTHS, PRODUCTS_IN_MONTHS, 0.025),
        (2025, continuing(1000, 0.02), "", 0.02),
    ):
        more = SETTINGS + products
        config = project(folder, HEADER + rows, portfolio=units, interest=interest, more=more)
        accepted = ["change=the book is tiny", "implausible=its premiums are made up"]
        made.append(lr.run(config, f"{year}-12-31", direct=True, accept=accepted).run_dir)
    (folder / "exits.csv").write_text("policy,date,reason\ndies,2025-05-20,death\n")
    return [*made, folder / "exits.csv"]


@pytest.fixture(scope="module")
def by_policy(runs):
    _, old, new, exits = runs
    found = lr.open_run(old).diff(new, "policy_id", exits)
    assert found["second_opinion"] == {"policies": 6, "not_checked": 0}
    assert abs(found["difference"]) < 1e-4
    return {segment["segment"]["policy_id"]: segment for segment in found["segments"]}


def booked_lines(figures):
    lines = figures["movements"]["reserve_booked"]["lines"]
    return {name for name, amount in lines.items() if abs(amount) > 1e-4}


def test_a_death_is_paid_the_balance_of_its_own_month(by_policy):
    balance = (1 - 1.08 ** ((19 - 62) / 12)) / (1 - 1.08 ** (-62 / 12))
    assert by_policy["dies"]["accounts"]["claims"]["deaths"] == pytest.approx(100_000 * balance)


def test_a_short_last_year_has_its_own_premiums_and_exposure(by_policy):
    matures = by_policy["matures"]
    assert matures["accounts"]["premiums"] == pytest.approx(6 * 700)
    assert matures["accounts"]["claims"]["maturities"] == pytest.approx(100_000)
    assert matures["experience"]["expected_deaths"] == pytest.approx(Q[50] / 2)
    deaths = matures["actual_to_expected"][0]["count"]
    assert (deaths["exposure"], deaths["expected"]) == pytest.approx((0.5, -log(1 - Q[50]) / 2))


def test_the_last_instalment_in_arrears_is_paid_at_the_term(by_policy):
    claims = by_policy["in_arrears"]["accounts"]["claims"]
    assert (claims["annuities"], claims["maturities"]) == pytest.approx((2000, 1000))
    assert by_policy["in_arrears"]["sources"]["maturities"] == pytest.approx(0, abs=1e-5)


def test_a_premium_moves_along_its_schedule(by_policy):
    assert by_policy["stepped"]["accounts"]["premiums"] == pytest.approx((3 * 600 + 9 * 1000) / 12)
    assert not booked_lines(by_policy["stepped"]) & {"altered", "unexplained"}


def test_a_rate_of_its_own_is_a_term_of_the_policy(by_policy):
    moved_by = {
        name: booked_lines(by_policy[name]) & {"interest", "altered"}
        for name in ("stepped", "own_rate", "new_rate")
    }
    assert moved_by == {"stepped": {"interest"}, "own_rate": set(), "new_rate": {"altered"}}


def test_the_first_contracts_in_months_alter_no_other_policy(runs):
    found = lr.open_run(runs[0]).diff(runs[1])
    assert found["second_opinion"] == {"policies": 6, "not_checked": 0}
    assert not booked_lines(found) & {"altered", "unexplained", "products"}


def test_every_kind_of_contract_is_explained_through_changes_of_the_settings(tmp_path):
    changes = [
        ("[checks]", "[checks]\nsample = 1000"),
        ("interest = 0.025", "interest = 0.02"),
        ('priced_on = "loaded"', "surrender_deduction = 0.1"),
        ("fee = 30", "fee = 35"),
        ("surrender_spread = 5", "surrender_spread = 3"),
        ("repayments = 4", "repayments = 2"),
    ]
    booking = [('"actual"', '"gross"'), ('"unpaid"', '"paid"')]
    config = month_periods.write(tmp_path / "months", "2027-03-17", 280, booking, changes)
    old, new = sorted(config.parent.glob("store/runs/*"))
    found = lr.open_run(old).diff(new, exits=config.with_name("exits.csv"))
    assert found["second_opinion"]["policies"] > 200 and not found["second_opinion"]["not_checked"]
    net = found["movements"]["reserve_exact"]["lines"]
    assert not (net["altered"] or net["surrender_deduction"] or found["not_split"])
    assert {"interest", "loadings", "surrender_deduction", "products"} < booked_lines(found)
    assert not any(moved["lines"]["unexplained"] for moved in found["movements"].values())
    assert found["sources"]["alterations"] == pytest.approx(0, abs=1e-3)
    for side in (found, found["ceded"], found["retained"]):
        assert abs(side["difference"]) < 1e-3
