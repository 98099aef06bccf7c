"""Every expectation fails, in Great Expectations itself, on a fault planted in a run's results."""

import json
import shutil
from dataclasses import replace

import pytest
from projects import EVERYTHING, book, compute, job_for, plant, project, run

from lifereserve.valuation import validate as validation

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
    "portfolio.rows_with_id": "policy_reserves set policy_id = 'twin' where input_row < 4",
    "reconciliation.rows_lost": "portfolio_files set input_rows = input_rows + 1",
    "reconciliation.policies_lost": "group_reserves set policies = policies + (group_id = 1)::int",
    "reconciliation.sum_insured_lost": f"policy_reserves set sum_insured = sum_insured + 0.01 {ONE}",
    "exact_reserves.net_error": f"policy_reserves set reserve_exact = reserve_exact + 0.01 {ONE}",
    "exact_reserves.other_error": f"policy_reserves set reserve_gross = reserve_gross + 0.01 {ONE}",
    "exact_reserves.imbalance_at_issue": "premium_factors set net_premium = net_premium * 1.00001",
    "exact_reserves.rows_without_amounts": f"policy_reserves set reserve_f = null {ONE}",
    "textbook_premiums.error": "premium_factors set net_premium = net_premium * 1.00001",
    "booking.error": f"policy_reserves set reserve_booked = reserve_booked + 0.01 {ONE}",
    "surrender.error": f"policy_reserves set surrender_value = surrender_value + 0.01 {ONE}",
    "surrender.odd_paid_up_sums": f"policy_reserves set paid_up_sum = -1 {ONE}",
    "groups.above_lower": "group_reserves set reserve_exact = reserve_f_lower - 0.01",
    "groups.below_upper": "group_reserves set reserve_exact = reserve_f_upper + 0.01",
    "groups.formula_error": "group_reserves set sum_c = sum_c + 1 where group_id = 1",
    "f_method.above_lower": "policy_reserves set reserve_exact = reserve_exact * 0.9999",
    "f_method.below_upper": "policy_reserves set reserve_exact = reserve_exact * 1.0001",
    "f_method.error": "group_reserves set reserve_f = reserve_f * 1.0002",
    "f_method.half_width": "group_reserves set reserve_f_upper = reserve_f_upper * 1.0003",
    "run_off.error": "run_off set benefits_discounted = benefits_discounted + 1 where year = 3",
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
    more = EVERYTHING + "[sensitivity]\ninterest_anchors = [0.02, 0.03]\ninterest = [0.0225]"
    policies = book(300, joint=0.3, extras=True, end_age=70)
    job = job_for(project(tmp_path_factory.mktemp("gates"), policies, more=more))
    compute(job)
    return job


@pytest.fixture
def failures(sound, tmp_path):
    """The failed checks of a suite, by measure, after a statement has run on sound results."""

    def after(statement, suite):
        job = replace(sound, folder=shutil.copytree(sound.folder, tmp_path / "job"))
        plant(statement)(job)
        return {c.measure: c for c in validation.validate(job, suite) if c.success is False}

    return after


def test_sound_results_pass_and_every_expectation_has_a_fault(sound):
    checks = validation.validate(sound)
    assert {f"{c.suite}.{c.measure}": c.success for c in checks} == dict.fromkeys(FAULTS, True)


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
        ("delete from commutation", "tables"),
        ("delete from policy_reserves", "exact_reserves"),
        (f"delete from policy_reserves {ONE}", "reconciliation"),
        ("delete from group_reserves", "f_method"),
        ("delete from run_off", "run_off"),
    ],
)
def test_missing_and_undefined_results_fail(failures, statement, suite):
    assert failures(statement, suite)


def test_cutting_a_large_audit_keeps_its_worst_row(failures, monkeypatch):
    monkeypatch.setattr(validation, "WHOLE_FRAME", 10)
    fault = "update policy_reserves set reserve_exact = reserve_exact + 1 where input_row = 200"
    assert failures(fault, "exact_reserves")["net_error"].worst[0].startswith("row 200: ")


def test_a_suite_that_expects_nothing_is_an_error(sound, tmp_path, monkeypatch):
    (tmp_path / "poukka.json").write_text(json.dumps({"name": "poukka", "expectations": []}))
    monkeypatch.setattr(validation, "SUITES", tmp_path)
    with pytest.raises(ValueError, match="expects nothing"):
        validation.validate(sound)


def test_a_failed_gate_blocks_publication(tmp_path):
    fault = plant(f"update {FAULTS['exact_reserves.net_error']}")
    outcome = run(project(tmp_path), before_validation=fault)
    assert (outcome.status, outcome.run_dir.parent.name) == ("failed", "failed")
    assert not (tmp_path / "store" / "runs").exists()
