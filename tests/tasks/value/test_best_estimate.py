"""The best estimate against lifelib, a reference value, identities and sums by hand."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from books import ROOT, sample, swiss
from numpy.testing import assert_allclose
from projects import BEST_ESTIMATE, book, ingested, project, read, run, valued
from python_calamine import CalamineWorkbook

import lifereserve as lr
from lifereserve.flows.value import value_each_policy
from lifereserve.store import dictionary
from lifereserve.tasks.validate.sample import choose_sample, choose_scenarios

pytestmark = pytest.mark.slow

MEN = lr.load_table("builtin:ch-1988-93-male")
ASSUMED = "surrender_deduction = 0.05\n" + BEST_ESTIMATE
FLAT = "[curves.flat]\nrate = 0.02\n[best_estimate]\n"
TERM = {"product": "term", "entry_age": 60, "term": 3, "duration": 1, "premium": 2400}


def estimate(cells, basis=None, rate=0.02, due_today="unpaid", **assumed):
    return lr.value_policies(
        pd.DataFrame([{"policy_id": 1, "sum_insured": 1e5} | cells]),
        basis or lr.Basis(MEN, 0.025),
        "2025-12-31",
        due_today,
        best_estimate=assumed,
        curves={"flat": {"rate": rate}},
        columns={"premium": "premium"} if "premium" in cells else {},
    ).iloc[0]


def by_hand(table=MEN, rate=0.02, lapse=0.0, factor=1.0, extra=0.0, lag=1.0):
    """The claims and the premiums of `TERM`."""
    alive, claims, premiums = 1.0, 0.0, 0.0
    for j in range(24):
        dying = 1 - (1 - factor * table.q[61 + j // 12] - extra * (j < 12)) ** (1 / 12)
        premiums += (j % 12 == 0) * 2400 * alive * (1 + rate) ** (-j / 12)
        claims += 1e5 * alive * dying * (1 + rate) ** (-(j + lag) / 12)
        alive *= (1 - dying) * (1 - lapse) ** (1 / 12)
    return np.array([claims, premiums])


def test_the_reference_endowment():
    policy = estimate(
        {"product": "endowment", "entry_age": 35, "term": 30, "issue_date": "2018-04-15"},
        lr.Basis(MEN, 0.025, surrender_deduction=0.05),
        mortality_factor=0.8,
        lapse=[0.1, 0.05, 0.03],
        commission=[0.5, 0.02],
        expenses={"per_policy": 60, "inflation": 0.01},
    )
    assert (policy.policy_month, round(policy.best_estimate, 2)) == (93, 23_267.48)


def test_every_model_point_of_lifelib(tmp_path):
    folder = sample("lifelib-basicterm-me")
    for file in folder.iterdir():
        shutil.copyfile(file, tmp_path / file.name)
    ours, theirs = valued(tmp_path / "valuation.toml"), pd.read_csv(folder / "present_values.csv")
    assert ours.policy_id.astype(int).tolist() == theirs.policy_id.tolist() and len(ours) == 8224
    names = ["pv_premiums", "pv_benefits", "pv_expenses", "pv_commissions", "best_estimate"]
    assert_allclose(ours[names], theirs.iloc[:, 1:] * [1, 1, 1, 1, -1], rtol=0, atol=0.005)


@pytest.mark.parametrize(
    "cells",
    [
        {"product": "pure_endowment", "term": 25},
        {"product": "annuity", "deferral": 25},
        {"product": "annuity", "entry_age_2": 45, "joint_cover": "last_survivor"},
    ],
)
def test_on_the_basis_itself_it_is_the_net_reserve(cells):
    policy = estimate({"entry_age": 40, "duration": 12} | cells, rate=0.025)
    assert policy.best_estimate == pytest.approx(policy.reserve_exact, abs=1e-5)


@pytest.mark.parametrize(
    ("claims", "lag"), [("start_of_month", 0), ("mid_month", 0.5), ("end_of_month", 1)]
)
@pytest.mark.parametrize("rate", [-0.005, 0.03])
def test_a_term_assurance_by_hand(claims, lag, rate):
    policy = estimate(TERM, rate=rate, lapse=0.1, mortality_factor=0.8, claims=claims)
    expected = by_hand(rate=rate, lapse=0.1, factor=0.8, lag=lag)
    assert_allclose([policy.pv_benefits, policy.pv_premiums], expected, atol=1e-5)


def test_what_was_paid_today_is_not_projected():
    paid, unpaid = (estimate(TERM | {"term": 2}, due_today=due) for due in ("paid", "unpaid"))
    assert (paid.policy_month, paid.pv_premiums, unpaid.pv_premiums) == (13, 0, 2400)


def test_a_products_assumptions_come_before_a_basiss_and_the_general_ones():
    policy = estimate(
        TERM,
        lapse=0.5,
        mortality_factor=3,
        bases={"main": {"lapse": 0.3, "mortality_factor": 0.8}},
        products={"term": {"lapse": 0.1}},
    )
    assert policy.pv_benefits == pytest.approx(by_hand(lapse=0.1, factor=0.8)[0])


def test_scenarios_and_life_shocks_by_hand(tmp_path):
    rows = pd.DataFrame([{"policy_id": 1, "sum_insured": 1e5} | TERM])
    more = f"{FLAT}lapse = 0.1\nlife_shocks = true\n[scenarios.down]\ncurve_shift = -0.01"
    config = project(tmp_path, rows, portfolio='columns.premium = "premium"', more=more)
    run_dir = run(config).run_dir

    def value(**changes):
        return by_hand(swiss().table, **{"lapse": 0.1} | changes) @ [1, -1]

    expected = {
        "down": value(rate=0.01),
        "mortality": value(factor=1.15),
        "longevity": value(factor=0.8),
        "catastrophe": value(extra=0.0015),
        "lapse_up": value(lapse=0.15),
        "lapse_down": value(lapse=0.05),
        "mass_lapse": 0.6 * value(),
        "expense": value(),
    }
    found = read(run_dir, "scenarios").set_index("scenario").best_estimate.astype(float)
    assert found.to_dict() == pytest.approx(expected, abs=1e-4)
    m, c, lapse = (expected[n] - value() for n in ("mortality", "catastrophe", "lapse_down"))
    total = np.sqrt(m**2 + c**2 + lapse**2 + 0.5 * m * c + 0.5 * c * lapse)
    shocks = read(run_dir, "life_shocks").set_index("risk").amount
    assert_allclose(shocks, [m, 0, c, lapse, 0, total], atol=1e-4)
    assert "no capital requirement" in (run_dir / "report.html").read_text(encoding="utf-8")


def test_a_scenario_multiplies_commissions(tmp_path):
    rows = pd.DataFrame([{"policy_id": 1, "sum_insured": 1e5} | TERM])
    more = f"{FLAT}commission = 0.2\nlife_shocks = true\n[scenarios.dearer]\ncommission = 1.5"
    config = project(tmp_path, rows, portfolio='columns.premium = "premium"', more=more)
    changes = read(run(config).run_dir, "scenarios").set_index("scenario").change.astype(float)
    commissions = 0.2 * by_hand(swiss().table)[1]
    assert_allclose(changes[["dearer", "expense"]], [0.5 * commissions, 0.1 * commissions])


def test_the_expense_risk_of_lifelibs_cluster_book(tmp_path):
    for file in sample("lifelib-cluster").iterdir():
        shutil.copyfile(file, tmp_path / file.name)
    config = tmp_path / "valuation.toml"
    config.write_text(config.read_text(encoding="utf-8") + "life_shocks = true", encoding="utf-8")
    risks = read(run(config).run_dir, "life_shocks").set_index("risk").amount.round(2)
    assert (risks["expense"], risks["total"]) == (460_644.90, 11_289_199.69)


def test_every_command_knows_it(cli, tmp_path):
    config = project(tmp_path, more=ASSUMED)
    assert "lapse                 0.1, 0.05" in cli("check", config).out
    figures = json.loads(cli("run", config, "--direct", "--json").out)
    run_dir = tmp_path / "store" / "runs" / figures["run_id"]
    values = read(run_dir, "policy_reserves").best_estimate.astype(float)
    assert figures["best_estimate"] == pytest.approx(values.sum())
    assert f"present values add up to {values[1]:,.2f}." in cli("explain", run_dir, "A2").out
    assert cli("export", run_dir, tmp_path / "out.xlsx").status == 0
    sheets = CalamineWorkbook.from_path(str(tmp_path / "out.xlsx")).sheet_names
    assert {"cash_flows", "scenarios", "life_shocks", "curves"} <= set(sheets)
    for table in {*lr.open_run(run_dir).tables, "cash_flows", "scenarios", "life_shocks", "curves"}:
        assert set(read(run_dir, table)) <= set(dictionary.columns_of(table))


def test_the_number_of_threads_changes_no_digit(cli, tmp_path):
    more = ASSUMED.replace("life_shocks = true", "[scenarios.a]\nmortality = 2")
    run_dir = run(project(tmp_path, book(1500), more=f"{more}[compute]\nthreads = 1")).run_dir
    answer = cli("verify", run_dir, "--recompute", "--threads", 5)
    assert (answer.status, "identical" in answer.out) == (0, True), answer.out


def test_without_its_section_nothing_is_added(tmp_path):
    outcome = run(project(tmp_path))
    assert "best_estimate" not in {*outcome.figures(), *read(outcome.run_dir, "policy_reserves")}
    assert not (outcome.run_dir / "cash_flows.parquet").exists()


def test_the_manuals_example_runs(tmp_path):
    page = (ROOT / "docs" / "best-estimate.md").read_text(encoding="utf-8")
    more = "".join(block.split("```")[0] for block in page.split("```toml")[1:])
    config = project(tmp_path, book(20))
    women = '[tables.women]\nsource = "builtin:ch-1939-44-female"\n'
    config.write_text(config.read_text().split("[bases.main]")[0] + women + more)
    assert run(config).status == "published"


@pytest.mark.parametrize(
    ("more", "says"),
    [
        ("[best_estimate]", "add [curves.NAME]"),
        (FLAT + "lapse = [5, 3]", "write 0.05 for 5%"),
        (FLAT + 'curve = "flatt"', "did you mean 'flat'"),
        (FLAT + "products.trem.lapse = 0.1", "did you mean 'term'"),
        (FLAT + 'table = "women"', "best_estimate.table"),
        (FLAT + '[scenarios.a]\ncurve = "steep"', "scenarios.a.curve"),
        (FLAT + "[scenarios.a]\ncurve_shift = 1", "write 0.01 for 1%"),
        (FLAT + 'life_shocks = "mine.toml"', "mine.toml"),
        ("[scenarios.a]\nmortality = 1.1", "[best_estimate]"),
        (
            FLAT + "".join(f"[scenarios.s{k}]\n" for k in range(101)),
            "scenarios: has 101 entries, and the limit is 100; remove some\n",
        ),
    ],
)
def test_a_bad_setting_is_named(cli, tmp_path, more, says):
    answer = cli("check", project(tmp_path, more=more))
    assert (answer.status, says in answer.err) == (2, True), answer.err


OUTSIDE_THE_TABLE = """\
policy_id,product,sex,entry_age,issue_date,term,deferral,sum_insured
sound,term,M,40,2020-01-01,10,,1000
too young,term,M,5,2020-01-01,10,,1000
too old,annuity,M,70,2000-06-01,,,1000
no table,term,X,40,2020-01-01,10,,1000
deferred too long,annuity,M,60,2020-01-01,,32,1000
at the very end,annuity,M,70,2005-12-31,,,1000
expired,term,M,5,2000-01-01,10,,1000
another product's table,endowment,X,5,2020-01-01,10,,1000
"""


def on_a_short_table(folder, on_invalid):
    """The best estimate's table runs from 20 to 89, and the basis's from 0 to over 100."""
    rates = "".join(f"{x},{1e-4 * 1.1**x if x < 89 else 1}\n" for x in range(20, 90))
    (folder / "adults.csv").write_text(f"age,qx\n{rates}")
    more = f'[tables.adults]\nsource = "adults.csv"\n{FLAT}table = {{ M = "adults" }}\n'
    more += 'products.endowment.table = { X = "men" }\n[checks]\nmax_quarantined = 0.5'
    return project(folder, OUTSIDE_THE_TABLE, portfolio=f'on_invalid = "{on_invalid}"', more=more)


def test_lives_outside_the_expected_table_are_named(cli, tmp_path):
    answer = cli("check", on_a_short_table(tmp_path, "fail"))
    assert answer.status == 2
    assert [line.split(": ")[1] for line in answer.err.splitlines()] == [
        f"policies.csv, row {row}, column {column}"
        for row, column in ((3, "entry_age"), (4, "entry_age"), (5, "sex"), (6, "deferral"))
    ]


def test_lives_outside_the_expected_table_go_into_quarantine(tmp_path):
    outcome = run(on_a_short_table(tmp_path, "quarantine"))
    assert outcome.status == "published"
    assert read(outcome.run_dir, "policy_reserves").status.tolist() == [
        *("in_force", *["quarantined"] * 4, "in_force", "expired", "in_force")
    ]


def test_a_guarantee_that_starts_today_after_a_death_is_counted(tmp_path):
    rows = "policy_id,product,entry_age,duration,sum_insured,guarantee,alive,deferral\n"
    rows += "1,annuity,60,5,1000,2,no,5\n"
    config = project(tmp_path, rows, portfolio='columns.guarantee = "guarantee"', more=FLAT)
    flows = valued(config, table="cash_flows")
    assert (flows.policies[0], flows.survival_benefits.sum()) == pytest.approx((1, 2000))


def test_the_second_opinion_deals_every_scenario_to_every_product(tmp_path):
    more = ASSUMED + "[checks]\nsample = 60"
    job = ingested(project(tmp_path, book(300), more=more))
    value_each_policy(job)
    dealt = choose_scenarios(job, 60, choose_sample(job, 60))
    with job.space.results() as con:
        products = dict(con.execute("select input_row, product from policy_reserves").fetchall())
    met = {(products[row], name) for (_, row), names in dealt.items() for name in names}
    assert len(met) == len(set(products.values())) * len(job.best_estimate.scenarios) == 5 * 7
    assert sum(map(len, dealt.values())) <= 2 * len(dealt) + 5 * 7
