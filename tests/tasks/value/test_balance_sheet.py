"""The booked reserve's parts, currencies, riders, given reserves and treaties.

Expected values are reference values that were worked out apart from this code, or sums by hand.
"""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from projects import BEST_ESTIMATE, project, read, run, valued

import lifereserve as lr

pytestmark = pytest.mark.slow

EXAMPLE = {"policy_id": "A", "product": "endowment", "entry_age": 35, "term": 30}
EXAMPLE |= {"issue_date": "2018-04-15", "sum_insured": 100_000}
ASSUMED = """\
surrender_deduction = 0.05
[curves.flat]
rate = 0.02
[best_estimate]
mortality_factor = 0.8
lapse = [0.1, 0.05, 0.03]
commission = [0.5, 0.02]
expenses = { per_policy = 60, inflation = 0.01 }
"""
CURRENCIES = '[currencies]\nreporting = "EUR"\nrates = { CHF = 1.07 }\n'
COSTS = "expenses = { alpha = 0.03, zillmer = 0.02, gamma = 0.002, gamma_paid_up = 0.015 }\n"


def modern(folder, rows, more="", portfolio="", table="ch-1988-93-male", interest=0.025):
    config = project(folder, pd.DataFrame(rows), portfolio=portfolio, interest=interest, more=more)
    config.write_text(config.read_text().replace("ch-1939-44-male", table))
    return config


def named(*columns):
    return "".join(f'columns.{name} = "{name}"\n' for name in columns)


def test_the_reference_values_of_the_interest_reserve(tmp_path):
    booking = "[booking]\nreference_rate = 0.0157"
    rows = [EXAMPLE | {"policy_id": t, "issue_date": f"{2025 - t}-12-31"} for t in (5, 15)]
    standard = valued(modern(tmp_path / "a", rows, booking, "", "standard-ultimate", 0.04))
    both = pd.concat([standard, valued(modern(tmp_path / "b", [EXAMPLE], booking))])
    assert both.reserve_exact.round(2).tolist() == [9_747.08, 35_846.85, 20_093.77]
    assert both.reserve_booked.round(2).tolist() == [19_004.62, 55_890.19, 25_171.14]
    assert_allclose(both.reserve_interest, both.reserve_booked - both.reserve_exact, atol=1e-6)


@pytest.mark.parametrize("reserve", ["net", "zillmer", "gross", "fpt"])
def test_a_window_beyond_the_term_is_a_basis_at_that_rate_priced_on_this_one(reserve):
    from projects import book

    policies, table = book(150, 3, joint=0.3, extras=True), lr.load_table("builtin:ch-1988-93-male")
    costs = lr.Expenses(alpha=0.03, zillmer=0.02, beta=0.02, gamma=0.002, gamma_paid_up=0.001)
    own = lr.Basis(table, 0.03, expenses=costs)
    window = {"reserve": reserve, "reference_rate": 0.01, "reference_years": 200}
    ours = lr.value_policies(policies, own, "2025-12-31", booking=window)
    lower = lr.Basis(table, 0.01, expenses=costs, priced_on=own)
    theirs = lr.value_policies(policies, lower, "2025-12-31", booking={"reserve": reserve})
    unraised = ours.reserve_booked - ours.reserve_interest
    assert_allclose(ours.reserve_booked, np.maximum(theirs.reserve_booked, unraised), atol=1e-5)


def test_a_pension_in_payment_books_its_running_costs(tmp_path):
    row = {"policy_id": 1, "product": "annuity", "entry_age": 65, "duration": 5, "sum_insured": 1e4}
    (policy,) = valued(modern(tmp_path, [row], COSTS + "[booking]\nrunning_costs = true")).iloc
    assert policy.reserve_booked == pytest.approx(1.015 * policy.reserve_exact, abs=1e-5)


def test_the_reference_value_of_a_risk_premium(tmp_path):
    treaty = "[treaties.surplus]\nretention = 40000\nrisk_premium = 0.9"
    (policy,) = valued(modern(tmp_path, [EXAMPLE], ASSUMED + treaty)).iloc
    assert (round(policy.best_estimate, 2), round(policy.best_estimate_ceded, 2)) == (
        23_267.48,
        -167.37,
    )
    assert (policy.ceded_share, policy.reserve_ceded) == (pytest.approx(0.6), 0)


def test_treaties_apply_in_order_to_what_is_left(tmp_path):
    treaties = """
[treaties.surplus]
covers = { product = "endowment" }
retention = 200000
capacity = 500000
commission = 0.1
[treaties.quota]
issued_from = 2018-04-15
quota = 0.25
[treaties.nothing]
issued_to = 1990-01-01
[report]
by = "branch"
"""
    sums = {"small": 100_000, "middle": 400_000, "large": 1_000_000}
    rows = [EXAMPLE | {"policy_id": n, "sum_insured": s, "branch": n} for n, s in sums.items()]
    rows.append(rows[2] | {"policy_id": "old", "product": "term", "issue_date": "2018-04-14"})
    outcome = run(modern(tmp_path, rows, ASSUMED + treaties))
    assert outcome.status == "published"
    assert [w for w in outcome.figures()["warnings"] if "treaty nothing: covers no policy" in w]

    policies = read(outcome.run_dir, "policy_reserves")
    surplus, quota = np.array([0, 0.5, 0.5, 0]), np.array([0.25, 0.125, 0.125, 0])
    assert_allclose(policies.ceded_share, surplus + quota)
    assert_allclose(policies.reserve_ceded, (surplus + quota) * policies.reserve_booked, atol=1e-6)
    outgo, premiums = policies.pv_benefits + policies.pv_surrenders, policies.pv_premiums
    estimates = {"quota": quota * (outgo - premiums), "surplus": surplus * (outgo - 0.9 * premiums)}
    assert_allclose(policies.best_estimate_ceded, sum(estimates.values()), atol=1e-6)

    by_treaty = read(outcome.run_dir, "treaties").set_index("treaty")
    assert by_treaty.sum_ceded.to_dict() == {"quota": 200_000, "surplus": 700_000}
    assert_allclose(by_treaty.best_estimate_ceded, [x.sum() for x in estimates.values()], atol=1e-5)
    segments = read(outcome.run_dir, "segments").set_index("branch")
    assert segments.reserve_retained["small"] == pytest.approx(0.75 * 20_093.77, abs=0.01)


def test_a_share_comes_from_a_column_in_percent(tmp_path):
    rows = [EXAMPLE | {"policy_id": k, "RV": s} for k, s in enumerate(["40", "12.5%", ""])]
    units = 'units.ceded_share = "percent"'
    policies = valued(modern(tmp_path, rows, '[treaties.a]\nshare = "RV"', units))
    assert_allclose(policies.reserve_ceded, np.array([0.4, 0.125, 0]) * 20_093.77, atol=0.01)


def test_amounts_are_converted_and_retentions_expenses_and_control_totals_are_not(tmp_path):
    rows = [EXAMPLE | {"policy_id": c, "currency": c} for c in ("EUR", "chf")]
    rows.append(EXAMPLE | {"policy_id": "twin", "currency": "EUR", "sum_insured": 107_000})
    more = f"{ASSUMED}[treaties.a]\nretention = 100000\n"
    more += CURRENCIES.replace("{ CHF = 1.07 }", '"rates-{date:%Y}.csv"')
    more += 'column = "Kurs"\ninverse = false\n'
    (tmp_path / "rates-2025.csv").write_text("Währung;Kurs\nCHF;1,07\nEUR;1\n")
    outcome = run(modern(tmp_path, rows, more, named("currency") + "control.sum_insured = 307000"))
    assert (outcome.status, outcome.figures()["sum_insured"]) == ("published", 314_000)
    _, francs, twin = read(outcome.run_dir, "policy_reserves").iloc
    assert (francs.exchange_rate, francs.original_sum_insured) == (1.07, 100_000)
    amounts = ["reserve_booked", "best_estimate", "reserve_ceded", "pv_expenses"]
    assert francs[amounts].tolist() == twin[amounts].tolist()
    (tmp_path / "rates-2025.csv").unlink()
    assert lr.open_run(outcome.run_dir).verify(recompute=True)


def test_a_rider_is_valued_but_neither_counted_nor_charged(tmp_path):
    rows = [EXAMPLE | {"policy_id": r, "rider": r, "count": 3} for r in ("no", "yes")]
    rows.append(rows[1] | {"policy_id": "alone", "product": "term"})
    outcome = run(modern(tmp_path, rows, ASSUMED, named("rider")))
    assert (outcome.status, outcome.figures()["policies"]) == ("published", 3)
    main, rider, _ = read(outcome.run_dir, "policy_reserves").iloc
    assert rider.reserve_booked == main.reserve_booked and rider.pv_benefits == main.pv_benefits
    assert (rider.pv_expenses, round(main.best_estimate / 3, 2)) == (0, 23_267.48)
    assert read(outcome.run_dir, "cash_flows").query("month == 0").policies.sum() == 3


@pytest.mark.parametrize("valued_too", [True, False])
def test_a_given_reserve_needs_no_terms_and_every_total_names_it(cli, tmp_path, valued_too):
    rows = [EXAMPLE | {"given_reserve": None}, {"policy_id": "B", "given_reserve": 1234.5}]
    rows.append({"policy_id": "C", "product": "disability", "term": "x", "given_reserve": -200})
    more = "surrender_deduction = 0.05\n" + BEST_ESTIMATE
    config = modern(tmp_path, rows[not valued_too :], more, named("given_reserve"))
    if not valued_too:
        pd.DataFrame(rows).drop(0).to_csv(tmp_path / "policies.csv", index=False)
    status, out, err = cli("run", config, "--direct", "--json")
    figures = json.loads(out)
    assert (status, figures["reserve_given"]) == (0, 1034.5)
    assert figures["reserve_booked"] == pytest.approx(1034.5 + valued_too * 20_093.77, abs=0.01)
    assert figures["reconciliation"]["given"]["input_rows"] == 2
    stored = lr.open_run(figures["run_dir"])
    assert "taken over unchecked" in err and "taken over unchecked" in stored.explain("B")
    assert "1,034 of it was taken over unchecked" in (stored.run_dir / "report.html").read_text(
        "utf-8"
    )
    assert "taken over unchecked" in stored.diff(stored)["notes"][0] and stored.verify(True)


def test_a_given_reserve_of_zero_on_a_known_product_is_a_question(cli, tmp_path):
    rows = [EXAMPLE | {"given_reserve": 0}]
    config = modern(tmp_path, rows, "", named("given_reserve"))
    status, _, err = cli("check", config)
    assert status == 2 and 'values.given_reserve = { "0" = "" }' in err
    for meant, reserve in (("", 20_093.77), ("0", 0)):
        answer = f'values.given_reserve = {{ "0" = "{meant}" }}'
        policies = valued(modern(tmp_path / str(reserve), rows, "", answer))
        assert policies.reserve_booked[0] == pytest.approx(reserve, abs=0.01)


def test_only_cover_that_can_be_surrendered_needs_a_deduction(cli, tmp_path):
    more = '[products.risk]\ndeath = 1\nsurrender = false\n[booking]\nfloor = "surrender_value"'
    rows = [EXAMPLE | {"product": "risk", "premium_term": 30, "entry_age": 0, "term": 30}]
    rows.append(EXAMPLE | {"policy_id": "B", "product": "annuity"})
    outcome = run(modern(tmp_path / "a", rows, more))
    policies = read(outcome.run_dir, "policy_reserves")
    assert outcome.status == "published" and policies.reserve_exact[0] < 0
    assert policies.reserve_booked.tolist() == [0, policies.reserve_exact[1]]
    assert "floor" in lr.open_run(outcome.run_dir).explain("A")
    status, _, err = cli("check", modern(tmp_path / "b", [EXAMPLE], more))
    assert status == 2 and "set `surrender_deduction`" in err and "product endowment" in err


@pytest.mark.parametrize(
    ("portfolio", "more", "says"),
    [
        ("", COSTS + '[booking]\nreserve = "gross"\nrunning_costs = true', "costs already"),
        ("", "[booking]\nrunning_costs = true", "no basis has running costs"),
        ("", "[booking]\nreference_rate = 1.57", "write 0.0157"),
        ("", "[booking]\nreference_years = 10", "without `reference_rate`"),
        ('carry = ["currency"]', CURRENCIES, "nothing would be converted"),
        (named("currency"), "", "needs rates of exchange"),
        (named("currency"), CURRENCIES, "row 2, column currency: 'USD' has no rate of exchange"),
        (named("currency"), CURRENCIES.replace("CHF", "EUR"), "its rate is 1"),
        (named("currency"), CURRENCIES.replace("CHF = 1.07", "USD = 1e8"), "larger than 999,"),
        (named("currency"), CURRENCIES.replace("1.07", "0"), "rates.CHF"),
        ("", "[treaties.a]\nrisk_premium = 1\ncommission = 0.1", "no meaning with `risk_premium`"),
        ("", '[treaties.a]\nshare = "x"\nquota = 0.5', "takes the place of `quota`"),
        ("", '[treaties.a]\nshare = "x"', "no column 'x'"),
        ("", "[treaties.a]\nquota = 30", "treaties.a.quota"),
        ("", "[treaties.a]\nissued_from = 2005", "a whole date"),
        ("", '[treaties.a]\ncovers.product = "endowmnet"', "did you mean 'endowment'"),
        ("", '[treaties.a]\ncovers.branch = "x"', "treaties.a: no column 'branch'"),
        ("", '[treaties."a, b"]', "has a comma"),
        ("defaults.ceded_share = 0.5", "", "no treaty uses `ceded_share`"),
        ("", '[bases.a]\nlike = "b"\n[bases.b]\nlike = "a"', "a is like b is like a"),
        ("", '[bases.a]\nlike = "mian"', "did you mean 'main'"),
    ],
)
def test_what_has_no_meaning_is_refused_by_name(cli, tmp_path, portfolio, more, says):
    status, _, err = cli(
        "check", modern(tmp_path, [EXAMPLE | {"currency": "USD"}], more, portfolio)
    )
    assert status == 2 and says in err


def test_columns_that_are_carried_by_name_stay_the_users(tmp_path):
    names = ["rider", "currency", "given_reserve", "ceded_share", "treaties", "exchange_rate"]
    names += ["reserve_interest", "reserve_ceded", "original_sum_insured", "input_ceded_share"]
    outcome = run(modern(tmp_path, [EXAMPLE | dict.fromkeys(names, "x")], "", f"carry = {names}"))
    policies = read(outcome.run_dir, "policy_reserves")
    assert list(policies.columns[-len(names) :]) == names and not outcome.figures()["warnings"]


def test_a_quote_shows_the_interest_reserve(cli, tmp_path):
    more = "[booking]\nreference_rate = 0.0157\n[treaties.a]\ncovers.branch = 'x'\n" + CURRENCIES
    config = modern(tmp_path, [EXAMPLE], more, named("currency"), "standard-ultimate", 0.04)
    out = cli("quote", config, "--product", "endowment", "--entry-age", 35, "--term", 30).out
    assert "reserve_interest" in out and "19,004.62" in out and "55,890.19" in out
