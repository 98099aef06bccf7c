"""Single premiums, and policies that have nothing left to pay, in the totals of premiums."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from books import swiss
from numpy.testing import assert_allclose
from projects import project, read
from python_calamine import CalamineWorkbook

import lifereserve as lr

ROWS = """\
policy_id,product,entry_age,issue_date,term,premium_term,frequency,count,premium,sum_insured
bought in October,annuity,65,2025-10-01,,1,12,1,160000,12000
bought long ago,annuity,62,2012-05-01,,1,12,1,0,9000
bought today for nothing,annuity,62,2025-12-31,,1,12,1,0,9000
paying,endowment,35,2018-04-15,30,,12,2,2900,100000
paying nothing,endowment,35,2018-04-15,30,,1,1,0,100000
last premium paid,endowment,35,2016-04-15,30,10,1,1,0,100000
premiums ended,endowment,30,2001-03-01,35,20,1,1,2500,80000
"""


@pytest.fixture(scope="module")
def valued():
    policies = pd.read_csv(io.StringIO(ROWS)).set_index("policy_id", drop=False)
    return lr.value_policies(policies, swiss(), "2025-12-31", "unpaid")


def test_a_single_premium_is_not_unearned_and_its_reserve_stays(valued):
    pension = valued.loc["bought in October"]
    assert pension.unearned_premium == 0
    # Three monthly instalments have been paid out of the premium.
    assert pension.reserve_exact == pytest.approx(pension.net_premium - 3000, rel=0.02)


def test_only_regular_premiums_within_their_term_are_in_force(valued):
    assert valued.premium_in_force.tolist() == [0, 0, 0, 5800, 0, 0, 0]


def test_without_a_premium_charged_the_computed_one_is_in_force():
    policies = pd.read_csv(io.StringIO(ROWS)).drop(columns="premium")
    basis = swiss(expenses=lr.Expenses(beta=0.2))
    valued = lr.value_policies(policies, basis, "2025-12-31", "unpaid")
    assert_allclose(valued.premium_in_force, valued.net_premium / 0.8 * [0, 0, 0, 1, 1, 1, 0])


def test_a_premium_of_0_is_a_gap_only_while_something_is_left_to_pay(valued):
    charged = np.array([160_000, np.nan, 0, 5800, 0, np.nan, 2500])
    assert_allclose(valued.premium_gap, charged - valued.net_premium, atol=1e-5)


def test_the_yearly_gap_leaves_out_single_premiums_and_those_that_have_ended(valued):
    gaps = [0, 0, 0, 5800 - valued.net_premium.iloc[3], -valued.net_premium.iloc[4], 0, 0]
    assert_allclose(valued.premium_gap_in_force, gaps, atol=1e-5)


@pytest.mark.slow
def test_the_premium_in_force_stands_wherever_totals_are_read(cli, tmp_path):
    config = project(tmp_path, ROWS, more='[booking]\ndue_today = "unpaid"')
    answer = cli("run", config, "--direct", "--json", "--accept", "premiums=some are 0")
    figures = json.loads(answer.out)
    assert (figures["status"], figures["premium_in_force"]) == ("published", 5800)
    assert "Yearly premium in force 5,800.00" in " ".join(answer.err.split())
    run = lr.open_run(figures["run_dir"])
    assert "premium_in_force</th><td>5,800.00" in run._repr_html_()
    assert "Yearly premium in force<b>5,800<" in (run.run_dir / "report.html").read_text("utf-8")
    rows = read(run.run_dir, "policy_reserves").set_index("policy_id")
    gap = 5800 - float(rows.net_premium[["paying", "paying nothing"]].sum())
    assert figures["premium_gap_in_force"] == pytest.approx(gap)
    page = (run.run_dir / "report.html").read_text("utf-8")
    section = page.split("Premiums charged against those computed")[1].split("</section>")[0]
    assert f"{gap:+,.2f}" in section and "annuity" not in section and "ended" not in section
    assert "+ single premium paid" in " ".join(run.explain("bought in October").split())
    cli("export", run.run_dir, tmp_path / "run.xlsx")
    sheet = CalamineWorkbook.from_path(str(tmp_path / "run.xlsx")).get_sheet_by_name("totals")
    totals = {name: rest for name, *rest in sheet.to_python()}
    assert totals["premium_in_force"][0] == 5800
    assert "single premiums" in totals["net_premium"][1]
