"""Assumptions that have no default once the book needs them. All the books are synthetic."""

import pandas as pd
import pytest
from projects import HEADER, ingested, project

import lifereserve as lr
from lifereserve.readers.errors import InputError

ENDOWMENT = HEADER + "E1,endowment,35,2015-07-01,25,,80000\n"
TERM = HEADER + "T1,term,35,2015-07-01,25,,80000\n"
FOR_LIFE = HEADER + "W1,whole_life,35,2015-07-01,,,80000\n"
PENSION = HEADER + "A1,annuity,65,2023-07-01,,,12000\n"
TODAY = HEADER + "A1,annuity,65,2025-12-31,,,12000\n"
ESTIMATE = "[curves.flat]\nrate = 0.02\n[best_estimate]\n"
SHORT = '[tables.short]\nsource = "short.csv"\n'
TARIFF = 'priced_on = "tariff"\n{}\n[bases.tariff]\ninterest = 0.03\ntable = "{}"\n'


def questions(folder, policies, more, day=None):
    """The places of a project's questions."""
    config = project(folder, policies, more=more)
    rates = "".join(f"{x},{0.0005 + 0.00003 * 1.1**x:.6f}\n" for x in range(20, 71))
    (folder / "short.csv").write_text(f"age,qx\n{rates}")
    for kind in ("Real", "Nominal", "Including the volatility adjustment:"):
        spots = "".join(f"{t},0.02\n" for t in range(1, 31))
        (folder / f"{kind[0]}.csv").write_text(f"{kind} spot rates\nmaturity,spot\n{spots}")
    try:
        ingested(config, day)
    except InputError as error:
        return list(error.faults)
    return []


@pytest.mark.parametrize(
    ("policies", "settings", "asks", "answer", "unconcerned"),
    [
        (TODAY, "[booking]\n{}", "booking.due_today", 'due_today = "paid"', PENSION),
        (PENSION, "expenses.gamma = 0.02\n{}", "gamma_paid_up", "expenses.gamma_paid_up = 0", TERM),
        (
            PENSION,
            TARIFF.format("expenses = {{}}", "men") + "expenses.gamma = 0.02\n{}",
            "gamma_paid_up",
            "expenses.gamma_paid_up = 0.01",
            TERM,
        ),
        (
            TERM,
            TARIFF.format("{}", "men") + "expenses.beta = 0.05",
            "bases.main: has no `expenses`",
            "expenses = {}",
            None,
        ),
        (TERM, f"expenses.beta = 0.1\n{ESTIMATE}{{}}", "best_estimate.exp", "expenses = {}", None),
        (
            ENDOWMENT,
            f"{{}}\n{ESTIMATE}lapse = 0.05",
            "lapse is paid",
            "surrender_deduction = 0",
            TERM,
        ),
        (
            FOR_LIFE,
            f"{{}}\n{ESTIMATE}life_shocks = true",  # whose mass lapse needs no rate of lapse
            "surrender_deduction",
            "surrender_deduction = 0.05",
            PENSION,
        ),
        (PENSION, TARIFF.format("", "short") + SHORT + "{}", "age 71", "last_age = 71", TERM),
        (PENSION, f'{ESTIMATE}table = "short"\n{SHORT}{{}}', "age 71", "last_age = 71", TERM),
    ],
)
def test_an_assumption_is_asked_for_where_the_book_needs_it(
    tmp_path, policies, settings, asks, answer, unconcerned
):
    (question,) = questions(tmp_path / "open", policies, settings.format(""))
    assert asks in question
    assert questions(tmp_path / "answered", policies, settings.format(answer)) == []
    if unconcerned:
        assert questions(tmp_path / "other", unconcerned, settings.format("")) == []


@pytest.mark.parametrize(("term", "asked"), [(36, False), (37, True)])
def test_cover_may_run_up_to_the_abrupt_end_but_not_into_it(tmp_path, term, asked):
    policies = f"{HEADER.strip()},basis\nT1,term,35,2015-07-01,{term},,80000,cut\n"
    more = f'[bases.cut]\ntable = "short"\ninterest = 0.02\n{SHORT}'
    assert bool(questions(tmp_path, policies, more)) == asked


@pytest.mark.parametrize(
    ("day", "margin", "asks"),
    [
        ("2027-01-29", "", None),
        ("2027-01-30", "", "risk_margin.cost"),
        ("2027-01-30", "cost = 0.06", None),
    ],
)
def test_the_cost_of_capital_has_no_default_under_the_new_rule(tmp_path, day, margin, asks):
    asked = questions(tmp_path, TERM, f"{ESTIMATE}[risk_margin]\n{margin}", day)
    assert [question.split(":")[0] for question in asked] == [asks] * bool(asks)


@pytest.mark.parametrize(
    ("file", "margin", "asks"),
    [
        ("N.csv", "", None),
        ("I.csv", "", "volatility adjustment"),
        ("I.csv", 'curve = "c"', None),
        ("R.csv", 'curve = "c"', "real rates"),
    ],
)
def test_the_margin_is_discounted_on_a_basic_nominal_curve(tmp_path, file, margin, asks):
    more = f'[curves.c]\nsource = "{file}"\n[best_estimate]\n[risk_margin]\n{margin}'
    assert [asks in question for question in questions(tmp_path, TERM, more)] == [True] * bool(asks)


def test_all_questions_and_faults_come_at_once_in_every_command(cli, tmp_path):
    policies = (
        f"{HEADER.strip()},currency,members\n"
        "A1,annuity,65,2025-12-31,,,12000,EUR,3\nA2,annuity,65,2020-12-31,,,9000,JPY,7\n"
        "A3,annuity,65,someday,,,9000,EUR,1\n"
    )
    config = project(tmp_path, policies, portfolio="carry = []", more="expenses.gamma = 0.02")
    answers = [cli(command, config) for command in ("check", "preview")]
    assert answers[0] == answers[1]._replace(err=answers[1].err[answers[1].err.index("error") :])
    table = lr.load_table("builtin:ch-1939-44-male")
    basis = lr.Basis(table, 0.025, expenses=lr.Expenses(gamma=0.02))
    with pytest.raises(InputError) as raised:
        lr.value_policies(pd.read_csv(tmp_path / "policies.csv"), basis, "2025-12-31")
    for words in ('ignore = ["members"]', "EUR, JPY", "due_today", "gamma_paid_up", "'someday'"):
        assert words in answers[0].err and words in str(raised.value)
    assert answers[0].status == 2

    quoted = cli("quote", config, "--product", "annuity", "--entry-age", 65)
    assert (quoted.status, "gamma_paid_up" in quoted.err) == (2, True)


def test_a_quote_asks_what_a_lapse_is_paid(cli, tmp_path):
    config = project(tmp_path, more=f"{ESTIMATE}lapse = 0.05")
    answer = cli("quote", config, "--product", "endowment", "--entry-age", 35, "--term", 20)
    assert (answer.status, "surrender_deduction" in answer.err) == (2, True)


def test_a_given_reserve_of_zero_may_mean_that_there_is_none(tmp_path):
    policies = f"{HEADER.strip()},given_reserve\nE1,endowment,35,2015-07-01,25,,80000,0\n"
    with pytest.raises(InputError, match="given reserve of 0"):
        ingested(project(tmp_path / "open", policies))
    for name, meaning in (("computed", ""), ("zero", "0")):
        answer = f'values.given_reserve = {{ "0" = "{meaning}" }}'
        assert ingested(project(tmp_path / name, policies, portfolio=answer)).has("given_reserve")
