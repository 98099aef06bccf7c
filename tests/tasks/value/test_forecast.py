"""The forecast and the risk margin against published values, sums by hand and later valuations."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from books import sample
from edges import edge_project
from numpy.testing import assert_allclose
from projects import BEST_ESTIMATE, EVERYTHING, HEADER, book, ingested, project, read, run
from python_calamine import CalamineWorkbook

import lifereserve as lr
from lifereserve.actuarial.capital import cost_of_capital
from lifereserve.flows.value import look_ahead
from lifereserve.readers.errors import InputError
from lifereserve.store import dictionary
from lifereserve.tasks.value import forecast
from lifereserve.tasks.value.best_estimate import project_cash_flows

EXAMPLE = HEADER + "1,endowment,35,2018-04-15,30,,100000\n"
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
EU, EU_2027, UK = (
    f"[risk_margin]\ncost = {cost}\ntaper = {taper}\nfloor = {floor}\n"
    for cost, taper, floor in ((0.06, 1, 1), (0.0475, 0.96, 0.5), (0.04, 0.9, 0.25))
)


def example(folder, more, policies=EXAMPLE, **settings):
    config = project(folder, policies, more=ASSUMED + more, **settings)
    config.write_text(config.read_text().replace("1939-44", "1988-93"))
    return config


def future(config):
    """The forecast and any capital, without the other tasks of a run."""
    job = ingested(config)
    project_cash_flows(job, job.best_estimate)
    look_ahead(job)
    with job.space.results() as con:
        tables = ["forecast", *["capital"] * bool(job.best_estimate.risk_margin)]
        return [con.execute(f"from {table}").df() for table in tables]


def amount(capital, year, risk="total"):
    return round(capital.set_index(["year", "risk"]).amount[year, risk], 2)


@pytest.mark.parametrize(
    ("terms", "margin"), [((0.06, 1, 1), 90.7757366), ((0.0475, 0.96, 0.5), 50.8126248)]
)
def test_the_margin_of_the_solvency2_package(terms, margin):
    year = np.arange(40)
    discount = (1.02 + 0.0002 * (year + 1)) ** -(year + 1.0)
    assert round(cost_of_capital(100 * (1 - year / 40), discount, *terms).sum(), 7) == margin


@pytest.mark.slow
@pytest.mark.parametrize(("rules", "margin"), [(EU, 772.46), (EU_2027, 486.94)])
def test_the_reference_endowment_by_nested_revaluation(tmp_path, rules, margin):
    years, capital = future(example(tmp_path, rules))
    tenth = years.iloc[10]
    assert round(tenth.policies, 7) == 0.7170665
    assert (round(tenth.reserve_booked, 2), round(tenth.best_estimate, 2)) == (36_464.03, 38_559.50)
    assert (amount(capital, 0), amount(capital, 10)) == (1_404.64, 683.41)
    assert round(capital.risk_margin.sum(), 2) == margin
    assert (years.profit * years.discount).sum() == pytest.approx(20_093.77 - 23_267.48, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rules", "margin"), [(EU, 3_324_208.69), (EU_2027, 2_301_239.24), (UK, 1_620_916.39)]
)
def test_lifelibs_cluster_book(tmp_path, rules, margin):
    for file in sample("lifelib-cluster").iterdir():
        (tmp_path / file.name).write_bytes(
            file.read_bytes() + rules.encode() * (file.suffix == ".toml")
        )
    _, capital = future(tmp_path / "valuation.toml")
    assert (amount(capital, 0, "expense"), amount(capital, 0)) == (460_644.90, 11_289_199.69)
    assert round(capital.risk_margin.sum(), 2) == margin


@pytest.mark.slow
def test_the_floor_is_applied_to_each_policy_and_not_to_their_cell(tmp_path):
    """The two differ only in their premium, so one has a negative reserve and the other not."""
    rows = "policy_id,product,entry_age,duration,term,sum_insured,premium\n"
    rows += "1,term,50,{0},20,100000,3000\n2,term,50,{0},20,100000,300\n"
    booked = '[booking]\nreserve = "actual"\nfloor = "zero"\n'
    named = {"portfolio": 'columns.premium = "premium"'}
    (years,) = future(
        example(tmp_path / "now", "forecast = true\n" + booked, rows.format(2), **named)
    )
    later = lr.preview(example(tmp_path / "later", booked, rows.format(7), **named))
    assert later.reserve_actual.sum() < 0 < later.reserve_booked.sum()
    q = lr.load_table("builtin:ch-1988-93-male").q[52:57]
    staying = np.prod(1 - 0.8 * q) * 0.97**5
    assert_allclose(years.reserve_booked[5], staying * later.reserve_booked.sum(), rtol=1e-9)


@pytest.mark.slow
def test_two_lives_are_the_mixture_of_their_states(tmp_path):
    header = (
        "policy_id,product,entry_age,entry_age_2,joint_cover,duration,sum_insured,alive,alive_2\n"
    )
    row = "{},whole_life,70,62,last_survivor,{},100000,{},{}\n"
    (years,) = future(example(tmp_path / "now", "forecast = true", header + row.format(1, 2, 1, 1)))
    states = [row.format(k, 12, *alive) for k, alive in enumerate([(1, 1), (1, 0), (0, 1)])]
    later = lr.preview(example(tmp_path / "later", "", header + "".join(states)))
    q = lr.load_table("builtin:ch-1988-93-male").q
    x, y = (np.prod(1 - 0.8 * q[age : age + 10]) for age in (72, 64))
    chances = 0.97**10 * np.array([x * y, x * (1 - y), (1 - x) * y])
    assert_allclose(years.policies[10], chances.sum(), rtol=1e-12)
    assert_allclose(years.reserve_booked[10], chances @ later.reserve_booked, rtol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2])
def test_policies_at_the_edges_of_their_terms_pass_every_gate(tmp_path, seed):
    outcome = run(edge_project(tmp_path, seed, 100, real=True, ahead=True))
    assert outcome.figures()["failed_checks"] == []
    for table in ("forecast", "capital"):
        assert set(read(outcome.run_dir, table)) <= set(dictionary.columns_of(table))
    compared = read(outcome.run_dir, "second_opinion").figure.str.partition(".")[0]
    assert {"forecast", "future_losses", "capital"} <= set(compared)


@pytest.mark.slow
def test_the_figures_do_not_depend_on_threads_and_hardly_on_lots(tmp_path, monkeypatch):
    policies, more = book(600, joint=0.2, extras=True), EVERYTHING + BEST_ESTIMATE + EU
    one, three = (
        future(project(tmp_path / str(n), policies, more=f"{more}[compute]\nthreads = {n}"))
        for n in (1, 3)
    )
    monkeypatch.setattr(forecast, "ROWS_AT_ONCE", 70)
    in_lots = future(project(tmp_path / "lots", policies, more=more))
    for first, second, third in zip(one, three, in_lots, strict=True):
        pd.testing.assert_frame_equal(first, second, check_exact=True)
        pd.testing.assert_frame_equal(first, third, rtol=1e-9, atol=1e-6)


@pytest.mark.slow
def test_every_command_has_the_margin(cli, tmp_path):
    config = example(tmp_path, EU)
    figures = json.loads(cli("run", config, "--direct", "--json").out)
    old = figures["run_dir"]
    assert round(figures["risk_margin"], 2) == 772.46
    page = (tmp_path / old / "report.html").read_text(encoding="utf-8")
    assert "24,040" in page and "The capital for each risk by year" in page  # 23,267.48 + 772.46
    assert "6% a year" in cli("check", config).out
    assert ["10", "0.7171", "36,464.03", "38,559.50"] in map(
        str.split, cli("explain", old, 1).out.splitlines()
    )
    assert cli("verify", old, "--recompute").status == 0
    cli("export", old, tmp_path / "run.xlsx")
    assert {"forecast", "capital"} <= set(
        CalamineWorkbook.from_path(tmp_path / "run.xlsx").sheet_names
    )

    changes = [f"--set=risk_margin.{pair}" for pair in ("cost=0.0475", "taper=0.96", "floor=0.5")]
    previewed = json.loads(cli("preview", config, "--json", *changes).out)
    assert previewed["before"]["risk_margin"] == figures["risk_margin"]
    assert round(previewed["risk_margin"], 2) == 486.94

    new = run(example(tmp_path, EU_2027)).run_dir
    assert (
        round(json.loads(cli("diff", old, new, "--json").out)["risk_margin"]["change"], 1) == -285.5
    )
    assert "-285.5" in cli("diff", old, new).out


@pytest.mark.slow
def test_a_quote_has_the_profit_of_a_new_contract(cli, tmp_path):
    """A Zillmer reserve starts below 0, yet the profit is worth just minus the best estimate."""
    more = EVERYTHING.replace('"gross"', '"zillmer"').replace("surrender_value", "none")
    more += 'due_today = "unpaid"\n'
    config = project(
        tmp_path, HEADER + "1,endowment,35,2025-12-31,30,,100000\n", more=more + BEST_ESTIMATE
    )
    terms = "--product", "endowment", "--entry-age", 35, "--term", 30
    assert cli("quote", config, *terms, "--output", tmp_path / "quote.csv").status == 0
    years, policy = pd.read_csv(tmp_path / "quote.csv"), lr.preview(config).iloc[0]
    assert policy.reserve_booked < -1000
    assert years.pv_profit[0] == pytest.approx(-policy.best_estimate, abs=1e-4)
    assert years.profit @ 1.02 ** -(years.year + 1) == pytest.approx(years.pv_profit[0], abs=1e-4)


@pytest.mark.slow
def test_a_quote_that_the_best_estimates_tables_do_not_cover_has_no_profit(cli, tmp_path, caplog):
    more = f'surrender_deduction = 0.05\n{BEST_ESTIMATE}table = {{ M = "men", F = "men" }}'
    config = project(tmp_path, more=more)
    answer = cli("quote", config, "--product", "term", "--entry-age", 35, "--term", 10)
    assert answer.status == 0 and "profit" not in answer.out
    assert "There is no expected profit: --sex" in caplog.text


@pytest.mark.slow
def test_a_file_of_shocks_of_ones_own(tmp_path):
    """All leave at once with the surrender value, so the loss is that less the best estimate."""
    config = example(tmp_path, 'life_shocks = "shocks.toml"\n' + EU)
    shocks = '[scenarios]\nrun = { mass_lapse = 1 }\n[risks]\nrun = { scenarios = ["run"] }\n'
    (tmp_path / "shocks.toml").write_text(shocks)
    years, capital = future(config)
    losses = (0.95 * years.reserve_booked - years.best_estimate).clip(lower=0)
    assert_allclose(capital.amount[capital.risk == "total"], losses, atol=1e-6)
    (tmp_path / "shocks.toml").write_text(shocks.replace("mass_lapse = 1", "curve_shift = 0.01"))
    shutil.rmtree(tmp_path / "job")
    with pytest.raises(InputError, match="the shock 'run' changes the yield curve"):
        future(config)


@pytest.mark.parametrize(
    ("more", "says"),
    [
        ("[risk_margin]", "risk_margin: this needs a best estimate"),
        (ASSUMED + "[risk_margin]\ncost = 6", "6 is not a number from 0 to 0.5"),
        (ASSUMED + "[risk_margin]\ntaper = 0.96", "`taper` has no effect while `floor` is 1"),
        (ASSUMED + '[risk_margin]\ncurve = "flta"', "risk_margin.curve: no curve 'flta'"),
    ],
)
def test_settings_that_make_no_sense_are_refused(cli, tmp_path, more, says):
    answer = cli("check", project(tmp_path, more=more))
    assert answer.status == 2 and says in answer.err
