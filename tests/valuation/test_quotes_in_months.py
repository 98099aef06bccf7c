"""`quote`, `preview` and `check` with terms in months, own rates and loadings for each policy.

The figures were worked out separately, for the Standard Ultimate model at 5%.
"""

import numpy as np
import pandas as pd
import pytest
from projects import project

import lifereserve as lr

PRODUCTS = """
[products]
loan.death = { loan_interest = 0.03, repayments = 12 }
pension = { annuity = 1, arrears = true }
stepped = { death = 1, premiums = [1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 0.5] }
holiday = { death = 1, premiums = [1, 0, 1] }
"""
ROWS = "policy_id,product,entry_age,duration,term,sum_insured,interest\n"
ROWS += "A,endowment,40,3.5,20,1000,{}\nB,endowment,40,3.5,20,1000,{}\n"


def configured(folder, rows=None, basis="", interest=0.05, portfolio=""):
    config = project(folder, rows, interest=interest, more=basis + PRODUCTS, portfolio=portfolio)
    config.write_text(config.read_text().replace("ch-1939-44-male", "standard-ultimate"))
    return config


def quoted(cli, config, options):
    path = config.parent / "quote.csv"
    answer = cli("quote", config, *options.split(), "--output", path)
    assert answer.status == 0, answer.err
    return pd.read_csv(path)


def cents(*amounts):
    return pytest.approx(amounts, abs=0.005)


@pytest.mark.slow
def test_a_loan_in_months_at_its_own_rates(cli, tmp_path):
    config = configured(tmp_path, basis='death_benefit = "immediate"', interest=0.01)
    terms = "--product loan --entry-age 45 --term 62m --premium-term 1 --interest 0.05"
    terms += " --benefit-rate 0.08"
    years = quoted(cli, config, terms)
    assert (years.premium[0], *years.reserve_exact[[2, 5, 6]]) == cents(221.58, 102.50, 0.59, 0)
    balance = 1e5 * (1 - 1.08 ** ((np.arange(62) - 62) / 12)) / (1 - 1.08 ** (-62 / 12))
    assert tuple(years.death[[0, 5, 6]]) == cents(balance[:12].mean(), balance[60:].mean(), 0)
    text = cli("quote", config, *terms.split()).out
    assert "62 months" in text and "a loan at 8%" in text
    assert text.splitlines()[-1].split()[:2] == ["5.17", "50.17"]


@pytest.mark.slow
def test_a_short_last_year_has_a_part_of_the_premiums_and_ends_in_the_maturity(cli, tmp_path):
    terms = "--product endowment --entry-age 40 --term 10.5 --frequency 12"
    years = quoted(cli, configured(tmp_path), terms)[-3:]
    assert tuple(years.year) == (9, 10, 10.5)
    assert tuple(years.premium) == cents(7313.88, 7313.88 / 2, 0)
    assert (*years.reserve_exact[1:], *years.survival) == cents(93_970.87, 1e5, 0, 0, 1e5)


@pytest.mark.slow
def test_the_profit_of_a_short_term_is_worth_minus_its_best_estimate(cli, tmp_path):
    more = 'expenses = { fee = 24, initial = 150 }\n[booking]\ndue_today = "unpaid"\n'
    more += "[curves.flat]\nrate = 0.02\n[best_estimate]\nexpenses = { per_policy = 10 }\n"
    rows = "policy_id,product,entry_age,duration,term,frequency,sum_insured,interest\n"
    config = configured(tmp_path, rows + "A,endowment,40,0,2.5,12,100000,0.01\n", more)
    years = quoted(
        cli, config, "--product endowment --entry-age 40 --term 30m --frequency 12 --interest 0.01"
    )
    assert tuple(years.year) == (0, 1, 2, 2.5)
    assert (years.pv_profit[0],) == cents(-lr.preview(config).best_estimate[0])


@pytest.mark.slow
def test_the_last_instalment_in_arrears_is_at_the_end_of_the_term(cli, tmp_path):
    terms = "--product pension --entry-age 60 --term 2 --annuity-frequency 4 --sum-insured 400"
    assert tuple(quoted(cli, configured(tmp_path), terms).annuity) == cents(300, 400, 100)


@pytest.mark.slow
def test_a_premium_charged_is_the_first_years(cli, tmp_path):
    terms = "--product stepped --entry-age 40 --premium-term 20 --premium 1148.58"
    years = quoted(cli, configured(tmp_path), terms)
    assert tuple(years.premium[[9, 10, 20]]) == cents(1148.58, 574.29, 0)
    assert years.reserve_actual[10] == pytest.approx(14_304.88, abs=0.05)


@pytest.mark.slow
def test_the_premium_includes_the_part_for_each_policy(cli, tmp_path):
    loads = "expenses = { alpha = 0.58, max_alpha_term = 1, beta = 0.02, fee = 50, initial = 450 }"
    years = quoted(cli, configured(tmp_path, basis=loads), "--product whole_life --entry-age 45")
    assert (years.premium[0], years.reserve_gross[5]) == cents(977.60, 3471.77)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ("--product term --term 5.2", "--term: '5.2' is not a whole number of months; write"),
        ("--product term --term 5 --interest 3", "write 0.5 for 50%\n"),
        ("--product term --term 5 --benefit-rate 0.08", "term has none; leave it empty"),
        ("--product term --term 5 --annuity-frequency 12", "as --frequency"),
        ("--product holiday --term 5 --premium 100", "`premiums` are 0"),
    ],
)
def test_a_mistyped_option_is_refused(cli, tmp_path, options, remedy):
    answer = cli("quote", configured(tmp_path), "--entry-age", 40, *options.split())
    assert answer.status == 2 and remedy in answer.err


@pytest.mark.slow
def test_a_preview_says_that_own_rates_stay(cli, tmp_path):
    config, lower = configured(tmp_path, ROWS.format("0.05", "")), {"bases.*.interest": 0.02}
    own, other = lr.preview(config, lower).reserve_exact
    assert own < other
    assert list(lr.preview(config).reserve_exact) == [own] * 2
    assert (
        list(lr.preview(config, lower | {"portfolio.columns.interest": ""}).reserve_exact)
        == [other] * 2
    )
    answer = cli("preview", config, "--set", "bases.*.interest=0.02")
    assert "gives 1 of the rows a rate of their own" in answer.out
    assert "5% on 1 of the rows" in cli("check", config).out


@pytest.mark.slow
def test_the_rates_of_loans_in_the_column_interest_are_warned_of(cli, tmp_path):
    answer = cli("check", configured(tmp_path, ROWS.format("0.05", "0.14")))
    assert "is 14% a year" in answer.out and "`benefit_rate`" in answer.out


@pytest.mark.slow
def test_a_fee_alone_and_a_frequency_loading_change_the_premium_and_no_reserve(tmp_path):
    config = configured(tmp_path, ROWS.format("", ""), portfolio="defaults = { frequency = 12 }")
    changes = {"bases.main.expenses.fee": 24, "bases.main.expenses.frequency_loading.12": 0.03}
    row = lr.preview(config, changes).iloc[0]
    assert (row.gross_premium, row.reserve_gross) == cents(
        1.03 * (row.net_premium + 24), row.reserve_exact
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cells", "basis", "remedy"),
    [
        (("1250.40", ""), "", 'no rate of valuation, set `columns = { interest = "" }`'),
        (("0.00", "0.00"), "", """`values.interest = { "0.00" = "0" }` if 0% is meant"""),
        (("", ""), "surrender_spread = 5", "set `surrender_deduction`, to 0"),
        (("", ""), "surrender_spread = 5\nsurrender_deduction = 0", "set `zillmer`"),
    ],
)
def test_what_would_be_valued_otherwise_than_meant_stops(cli, tmp_path, cells, basis, remedy):
    answer = cli("check", configured(tmp_path, ROWS.format(*cells), basis))
    assert answer.status == 2 and remedy in answer.err


@pytest.mark.parametrize(
    ("setting", "remedy"),
    [
        ("surrender_spread = 60", "write 5 for 60 months"),
        ("surrender_spread = true", "whole number of years"),
        ("surrender_deduction = [10, 5]", "write 0.05 for 5%"),
        ("expenses = { frequency_loading = 0.03 }", "{ 12 = 0.03 }"),
        ("expenses = { frequency_loading = { monthly = 0.03 } }", "{ 12 = 0.03 }"),
        ("expenses = { frequency_loading = { 12 = 1.03 } }", "write 0.025 for 2.5%"),
        ("expenses = { fee = true }", "valid number"),
        ("[products.x]\ndeath = 1\npremiums = 10", "`premium_term`"),
        ("[products.x]\nannuity = { growth = 0.02, repayments = 12 }", "balance of a loan"),
        ("[products.x]\ndeath = { loan_interest = 0.08, repayments = 60 }", "1, 2, 4 or 12"),
        ("[products.x]\nmaturity = 1\nrefund = 1\nrefund_interest = 3", "for 3% write 0.03"),
    ],
)
def test_a_mistyped_setting_is_refused(cli, tmp_path, setting, remedy):
    answer = cli("check", project(tmp_path, more=setting))
    assert answer.status == 2 and remedy in answer.err


def test_a_basis_takes_its_deductions_as_any_sequence():
    table = lr.load_table("builtin:standard-ultimate")
    assert lr.Basis(table, 0.05, surrender_deduction=np.array([0.1, 0])).deduction == (0.1, 0)
    with pytest.raises(ValueError, match="whole number of years"):
        lr.Basis(table, 0.05, surrender_spread=2.5)
