"""Every expectation fails, in Great Expectations itself, on a fault planted in a run's results.

The faults of the suite `data` lie in the inputs, and are in tasks/validate/data/test_stops.py.
"""

import json
import shutil
from contextlib import nullcontext
from unittest.mock import patch

import pytest
from projects import BEST_ESTIMATE, EVERYTHING, HEADER, book, plant, project, run

from lifereserve import expectations
from lifereserve.audit.stored_run import StoredRun
from lifereserve.engine.workspace import Workspace
from lifereserve.flows.ingest import ingest_portfolio
from lifereserve.report.html import Report
from lifereserve.tasks.ingest.duplicate_ids import PUBLISHED_IDS, find_repeated_hashes, slices
from lifereserve.tasks.validate import suites
from lifereserve.tasks.validate.recursion import check_recursion
from lifereserve.tasks.validate.row_totals import sum_published_rows
from lifereserve.tasks.validate.tie_out import read_totals_back

pytestmark = pytest.mark.slow

ONE = "where input_row = (select min(input_row) from policy_reserves where reserve_exact > 1000)"
FAULTS = {
    "tables.qx": "commutation set qx = 1.5 where age = 50",
    "tables.age_step": "commutation set age = age + 1 where age > 50",
    "tables.closing_rate": "commutation set qx = 0.9 where qx = 1",
    "commutation.survival_error": "commutation set lx = lx + 0.001 where age = 50",
    "commutation.assurance_error": "commutation set Mx = Mx + 0.001 where age = 50",
    "poukka.error": "poukka set k0 = k0 + 1e-6 where age = 50",
    "portfolio.slack": "contracts set premium_term = term + 1",
    "portfolio.sum_insured": "policy_reserves set sum_insured = -sum_insured",
    "portfolio.repeated_ids": "policy_reserves set policy_id = 'twin' where input_row < 4",
    "reconciliation.rows_lost": "portfolio_files set input_rows = input_rows + 1",
    "reconciliation.policies_lost": "group_reserves set policies = policies + (group_id = 1)::int",
    "reconciliation.sum_insured_lost": f"policy_reserves set sum_insured = sum_insured + 0.01 {ONE}",
    "exact_reserves.net_error": f"policy_reserves set reserve_exact = reserve_exact + 0.01 {ONE}",
    "exact_reserves.other_error": f"policy_reserves set reserve_gross = reserve_gross + 0.01 {ONE}",
    "exact_reserves.imbalance_at_issue": "premium_factors set net_premium = net_premium * 1.00001",
    "second_opinion.policy_error": "second_opinion set ours = ours + 0.01 where figure = 'paid_up_sum'",
    "second_opinion.total_error": "second_opinion set ours = ours + 1 where figure like 'run_off.%'",
    "summary.totals_that_differ": "summary set reserve_fpt = reserve_fpt + 1e-6 where issue_year = 2020",
    "summary.rows_without_amounts": f"policy_reserves set reserve_f = null {ONE}",
    "segments.totals_that_differ": "segments set reserve_fpt = reserve_fpt + 1e-6",
    "shown.excess": f"policy_reserves set reserve_booked = reserve_booked + 0.0001 {ONE}",
    "shown.inside_interval": "shown set shown = shown * 0.9 where figure = 'upper' and place = 'terminal'",
    "example_curve.error": "example_curve set exact = exact + 1e-6",
    "lah_reserves.share_of_held_bound": "interest_sensitivity set reserve_held_lah = reserve_held_lah * 1.01",
    "groups.above_lower": "group_reserves set reserve_exact = reserve_f_lower - 0.01",
    "groups.below_upper": "group_reserves set reserve_exact = reserve_f_upper + 0.01",
    "groups.formula_error": "group_reserves set sum_c = sum_c + 1 where group_id = 1",
    "f_method.above_lower": "policy_reserves set reserve_exact = reserve_exact * 0.9999",
    "f_method.below_upper": "policy_reserves set reserve_exact = reserve_exact * 1.0001",
    "f_method.error": "group_reserves set reserve_f = reserve_f * 1.0002",
    "f_method.half_width": "group_reserves set reserve_f_upper = reserve_f_upper * 1.0003",
    "run_off.error": "run_off set benefits_discounted = benefits_discounted + 1 where year = 3",
    "cash_flows.value_error": "cash_flows set expenses = expenses + 1 where month = 3",
    "cash_flows.roll_forward_error": "cash_flows set lapses = lapses + 1e-5 where month = 3",
    "forecast.opening_error": "forecast set floor_addition = floor_addition + 1 where year = 0",
    "forecast.policies_error": "forecast set policies = policies + 1e-5 where year = 3",
    "forecast.value_error": "forecast set best_estimate = best_estimate + 1 where year = 3",
    "forecast.profit_error": "forecast set profit = profit + 1 where year = 3",
    "capital.error": "capital set amount = amount + 1 where risk = 'lapse'",
    "model_points.total_error": "model_points set count = count * 1.00001",
    "model_points.beyond_bound": "model_point_errors set points = points / 1e6 where measure = 'bound'",
    "model_points.largest_error": "model_point_errors set share = -0.051 where year = 3",
    "lah_annuities.error_across_one_point": "interest_annuities set annuity_lah = annuity_exact * 1.0002",
    "lah_annuities.error_across_two_points": "interest_annuities set annuity_lah = annuity_exact * 1.001",
    "lah_annuities.inversion_error": "interest_annuities set interest_inverted = interest + 0.0003",
    "lah_annuities.linear_excess": "interest_annuities set annuity_linear = annuity_harmonic",
    "lah_reserves.share_of_bound": "interest_sensitivity set reserve_lah = reserve_lah * 1.01",
    "jecklin_premiums.annuity_excess": "joint_premiums set annuity_product = annuity_exact * 1.000001",
    "jecklin_premiums.premium_error": "joint_premiums set premium_sum = premium_sum * 1.05",
    "jecklin_reserves.reserve_error": "joint_reserves set reserve_3 = reserve_3 + 0.01",
    "saxer.map_error": "standard_annuities set annuity_mapped = annuity_mapped * 1.0000001",
    "zwinggi_forms.premium_error": "reserve_forms set premium_4 = premium_4 + 1e-6",
    "zwinggi_forms.reserve_error": "reserve_forms set reserve_7 = reserve_7 + 1e-8",
    "zwinggi_product.product_error": "reserve_factors set net_end = net_end + 1e-7",
    "zwinggi_mortality.force_error": "mortality_sensitivity set force_error = 1e-7",
}  # fmt: skip


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    """A published run, and a connection to a copy of its database."""
    folder = tmp_path_factory.mktemp("gates")
    more = EVERYTHING + "[sensitivity]\ninterest_anchors = [0.02, 0.03]\ninterest = [0.0225]"
    more += "\n" + BEST_ESTIMATE.replace(
        "life_shocks = true", '[risk_margin]\n[report]\nby = ["sex"]'
    )
    more += "[model_points]\npoints = 60\ntolerance = 0.05"
    policies = book(300, joint=0.3, extras=True, end_age=70)
    stored = StoredRun(run(project(folder, policies, more=more)).run_dir)
    job = ingest_portfolio(stored.job(folder / "copy"))
    shutil.copy(stored.folder / "results.duckdb", job.space.database)
    with job.space.results() as con:
        yield con, job, stored.manifest, read_totals_back(Report(con, stored.manifest))


@pytest.fixture
def failures(sound):
    """The failed checks of a suite, by measure, after a statement has run on sound results."""
    con, job, _, shown = sound

    def after(statement, suite):
        late = statement.startswith("update shown")
        con.execute("select 1" if late else statement).fetchall()
        # The tasks would open connections of their own, which do not see this transaction.
        with patch.object(Workspace, "results", lambda *_, **__: nullcontext(con)):
            check_recursion(job)
            sum_published_rows(job)
        suspects = find_repeated_hashes.map(slices(job.space.work_folder(PUBLISHED_IDS)))
        names = suites.prepare_audits(con, job, suspects, shown)
        con.execute(statement if late else "select 1")
        audit = suites.audit(con, expectations.suite(suite), names, suites.parameters(job))
        return {c.measure: c for c in suites.run_suite(audit).checks if c.success is False}

    con.begin()
    yield after
    con.rollback()


def test_sound_results_pass_and_every_expectation_has_a_fault(sound):
    results = {f"{c['suite']}.{c['measure']}": c["success"] for c in sound[2]["checks"]}
    on_data = {"data.quarantined": True, "data.implausible": True}
    idle = dict.fromkeys(["data.change", "data.unchanged", "data.premiums"])
    assert results == dict.fromkeys(FAULTS, True) | on_data | idle


@pytest.mark.parametrize("gate", FAULTS)
def test_a_planted_fault_fails_its_gate(failures, gate):
    suite, measure = gate.split(".")
    assert f": {measure} is " in failures(f"update {FAULTS[gate]}", suite)[measure].worst[0]


@pytest.mark.parametrize(
    ("statement", "suite"),
    [
        ("delete from poukka", "poukka"),
        ("update poukka set k0 = null where age = 50", "poukka"),
        ("update poukka set k0 = 'nan' where age = 50", "poukka"),
        ("update poukka set k0 = 'inf' where age = 50", "poukka"),
        ("update mortality_sensitivity set force_error = '-inf'", "zwinggi_mortality"),
        ("update group_reserves set reserve_f_lower = '-inf'", "f_method"),
        ("delete from second_opinion", "second_opinion"),
        ("update second_opinion set ours = null where figure = 'duration'", "second_opinion"),
        ("delete from summary where product = 'annuity'", "summary"),
        ("insert into summary from summary limit 1", "summary"),
        ("delete from commutation", "tables"),
        ("delete from policy_reserves", "exact_reserves"),
        (f"delete from policy_reserves {ONE}", "reconciliation"),
        ("delete from group_reserves", "f_method"),
        ("delete from run_off", "run_off"),
        ("delete from cash_flows", "cash_flows"),
        ("delete from forecast where product = 'term'", "forecast"),
        ("delete from forecast where year = 5", "forecast"),
        ("delete from capital", "capital"),
        ("delete from model_point_errors where measure = 'bound'", "model_points"),
        ("delete from model_point_errors where measure = 'pv_benefits'", "model_points"),
    ],
)
def test_missing_and_undefined_results_fail(failures, statement, suite):
    assert failures(statement, suite)


def test_cutting_a_large_audit_keeps_its_worst_row(failures, monkeypatch):
    monkeypatch.setattr(suites, "WHOLE_FRAME", 10)
    fault = "update policy_reserves set reserve_exact = reserve_exact + 1 where input_row = 200"
    assert failures(fault, "exact_reserves")["net_error"].worst[0].startswith("row 200: ")


@pytest.mark.parametrize("left", [None, 0, 1])
def test_a_run_stops_if_a_suite_is_missing_or_incomplete(cli, tmp_path, monkeypatch, left):
    folder = shutil.copytree(expectations.FOLDER, tmp_path / "suites")
    monkeypatch.setattr(expectations, "FOLDER", folder)
    suite = expectations.suite("shown")
    (folder / "shown.json").unlink()
    if left is not None:
        suite["expectations"] = suite["expectations"][:left]
        (folder / "shown.json").write_text(json.dumps(suite))
    answer = cli("run", project(tmp_path / "book"), "--direct")
    assert (answer.status, "shown.json is missing or incomplete" in answer.err) == (3, True)
    assert not (tmp_path / "book" / "store").exists()


def test_every_suite_file_is_run():
    assert {path.stem for path in expectations.FOLDER.glob("*.json")} == set(expectations.SUITES)


def test_a_check_with_no_row_in_its_domain_is_not_applicable(cli, tmp_path):
    rows = HEADER.replace("\n", ",entry_age_2\n") + "1,endowment,60,2020-01-01,30,,1000,62\n"
    more = '[sensitivity]\ninterest = [0.06]\n[f_method]\nmode = "classic"'
    answer = cli("run", project(tmp_path, rows, more=more), "--direct")
    (run_dir,) = tmp_path.glob("store/runs/*")
    checks = StoredRun(run_dir).manifest["checks"]
    idle = {check["measure"] for check in checks if check["success"] is None}
    assert idle == {
        *("half_width", "premium_error", "reserve_error", "share_of_bound", "share_of_held_bound"),
        *("error_across_one_point", "error_across_two_points", "inversion_error"),
        *("change", "unchanged", "premiums"),
    }
    assert f"{len(checks) - 11} checks passed, 0 failed, 11 not applicable" in answer.out


def test_a_failed_gate_blocks_publication(tmp_path):
    fault = plant(f"update {FAULTS['exact_reserves.net_error']}")
    outcome = run(project(tmp_path), before_validation=fault)
    assert (outcome.status, outcome.run_dir.parent.name) == ("failed", "failed")
    assert not (tmp_path / "store" / "runs").exists()
