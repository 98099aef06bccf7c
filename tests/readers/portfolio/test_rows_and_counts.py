"""Filters, counts with fractions, and terms that mean for life. All policies are synthetic."""

import pandas as pd
import pytest
from books import swiss
from projects import project, read, run, valued

import lifereserve as lr

HEAD = "policy_id,product,entry_age,duration,term,sum_insured"
PAPER = 197.43  # per mille, of the paper's endowment at 35 for 35 years, after 9
STATES = f"""{HEAD},Policy Status,branch
1,endowment,35,9,35,1000, ACTIVE ,1.0
2,endowment,35,9,35,2000,Paid-up,1
1,endowment,35,9,35,4000,Surrendered,1
4,???,,,,8000,Death,1
5,endowment,35,9,35,16000,,1
6,endowment,35,9,35,32000,Active,2
"""


@pytest.mark.slow
def test_rows_that_a_filter_leaves_out_are_reconciled_and_not_checked(cli, tmp_path):
    keep = 'filter = { policy_status = ["Active", "paid-up"], branch = 1 }\n'
    keep += 'excluded = { policy_status = ["Surrendered", "Death", ""], branch = 2 }'
    outcome = run(project(tmp_path, STATES, portfolio=keep))
    figures = outcome.figures()
    assert (figures["status"], figures["warnings"]) == ("published", [])
    assert figures["reserve_exact"] == pytest.approx(3 * PAPER, abs=0.1)
    assert figures["reconciliation"]["excluded"] == {
        "input_rows": 4,
        "policies": 4,
        "sum_insured": 60000,
    }
    assert read(outcome.run_dir, "policy_reserves").reserve_exact[2:].isna().all()
    assert "The `filter` leaves it out" in cli("explain", outcome.run_dir, "4").out


@pytest.mark.parametrize(
    ("keep", "words"),
    [
        ('{ policy_stats = "Active" }', "no column 'policy_stats' to `filter` by"),
        ('{ branch = "3" }', "no row is left, as the filter on branch excludes '1' (4)"),
        ("{ branch = [] }", "would match no row"),
    ],
)
def test_a_filter_that_cannot_be_meant_is_refused(cli, tmp_path, keep, words):
    answer = cli("check", project(tmp_path, STATES, portfolio=f"filter = {keep}"))
    assert (answer.status, words in answer.err) == (2, True)


@pytest.mark.slow
def test_counts_may_be_zero_or_have_fractions_in_some_of_the_files(cli, tmp_path):
    (tmp_path / "a.csv").write_text(
        f"{HEAD},count\n1,endowment,35,9,35,1000,2\n2,term,35,9,35,1000,0\n"
    )
    (tmp_path / "b.csv").write_text(f"{HEAD},count\n3,endowment,35,9,35,1000,0.333333333\n")
    outcome = run(project(tmp_path, None, path="*.csv"))
    figures = outcome.figures()
    assert (figures["status"], figures["policies"]) == ("published", 2.333333333)
    assert figures["reserve_exact"] == pytest.approx(7 / 3 * PAPER, abs=0.07)
    assert cli("verify", outcome.run_dir, "--recompute").status == 0
    assert cli("diff", outcome.run_dir, outcome.run_dir).status == 0
    assert cli("export", outcome.run_dir, tmp_path / "run.xlsx").status == 0


def test_whole_counts_stay_whole(tmp_path):
    results = valued(project(tmp_path, f"{HEAD},count\n1,endowment,35,9,35,1000,2.0\n"))
    assert results["count"].dtype.kind == "i"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("product", "terms"), [("whole_life", [71, 72, 90, 999]), ("annuity", [73, 999])]
)
def test_a_term_to_the_tables_end_means_for_life(product, terms):
    terms = pd.array([None, *terms], dtype="Int64")  # the table's last age is 101
    frame = pd.DataFrame({"term": terms, "premium_term": terms if product == "whole_life" else 1})
    frame = frame.assign(
        policy_id=frame.index, product=product, entry_age=30, duration=71.5, sum_insured=1
    )
    assert lr.value_policies(frame, swiss()).reserve_exact.nunique() == 1


def test_a_shorter_term_on_whole_life_is_refused(cli, tmp_path):
    answer = cli("check", project(tmp_path, f"{HEAD}\n1,whole_life,30,5,70,1000\n"))
    assert "is short of the table's end, 72 years after entry" in answer.err
