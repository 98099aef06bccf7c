"""Model points in every command, held against separate valuations of the points and of the book."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from books import sample
from edges import edge_project
from numpy.testing import assert_allclose
from projects import BEST_ESTIMATE, EVERYTHING, POLICIES, book, project, read, run
from python_calamine import CalamineWorkbook

import lifereserve as lr
from lifereserve.actuarial.model_points.fit import Fit
from lifereserve.store import dictionary

pytestmark = pytest.mark.slow

ASSUMED = f'{EVERYTHING}due_today = "unpaid"\n' + BEST_ESTIMATE.replace("life_shocks = true\n", "")
OWN = "[scenarios.own]\nmortality = 1.1\nlapse = 0.7\n"


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    folder, more = tmp_path_factory.mktemp("points"), "[model_points]\npoints = 80\n"
    config = project(folder, book(1500, joint=0.1, extras=True), more=ASSUMED + OWN + more)
    outcome = run(config)
    assert outcome.status == "published"
    return config, outcome.run_dir


def error_of(errors, measure, scenario=""):
    totals = errors[errors.year.isna()].fillna({"scenario": ""})
    return totals.set_index(["measure", "scenario"]).loc[measure, scenario]


def test_the_points_are_real_rows_of_every_product(fitted):
    points, rows = read(fitted[1], "model_points"), read(fitted[1], "policy_reserves")
    assert len(points) <= 80 and (points["count"] > 0).all() and points.policy_id.is_unique
    terms = ["product", "entry_age", "issue_date", "term", "sum_insured"]
    real = rows.set_index("policy_id").loc[points.policy_id]
    assert (
        real[terms].astype(str).to_numpy().tolist() == points[terms].astype(str).to_numpy().tolist()
    )
    assert set(points["product"]) == set(rows["product"][rows.status == "in_force"])


def test_the_errors_are_those_of_previews_with_changed_assumptions(fitted):
    config, run_dir = fitted
    points, errors = read(run_dir, "model_points"), read(run_dir, "model_point_errors")
    lapses = {"best_estimate.lapse": [0.15, 0.075]}
    for scenario, changes in (("", {}), ("lapses × 1.5", lapses)):
        row = error_of(errors, "best_estimate", scenario)
        valued = (lr.preview(config, changes, rows).best_estimate.sum() for rows in (None, points))
        assert_allclose([row.book, row.points], list(valued), rtol=1e-10)
        assert row.fitted == (not scenario)
    assert not error_of(errors, "best_estimate", "own").fitted
    assert set(read(run_dir, "scenarios").scenario) == {"own"}


@pytest.mark.parametrize("seed", range(3))
def test_the_bound_holds_on_seeded_curves_with_negative_rates(fitted, seed):
    config, run_dir = fitted
    forwards = np.random.default_rng(seed).uniform(-0.02, 0.05, 120)
    discount, years = 1 / np.cumprod(1 + forwards), np.arange(1, 121)
    curve = config.with_name(f"curve-{seed}.csv")
    pd.DataFrame({"maturity": years, "spot": discount ** (-1 / years) - 1}).to_csv(
        curve, index=False
    )
    changes = {"curves.flat": {"source": curve.name}}
    whole, points = (
        lr.preview(config, changes, rows).best_estimate.sum()
        for rows in (None, read(run_dir, "model_points"))
    )
    variation = np.abs(np.diff([1, *discount, 0])).sum()
    assert (
        0 < abs(points - whole) <= lr.open_run(run_dir).figures()["model_point_bound"] * variation
    )


def test_export_writes_them_in_three_forms(cli, fitted, tmp_path):
    config, run_dir = fitted
    for name in ("points.csv", "points.parquet", "run.xlsx"):
        assert cli("export", run_dir, tmp_path / name).status == 0
    sheet = CalamineWorkbook.from_path(tmp_path / "run.xlsx").get_sheet_by_name("model_points")
    header, *rows = sheet.to_python()
    expected = error_of(read(run_dir, "model_point_errors"), "reserve_booked").points
    for points in (
        pd.read_csv(tmp_path / "points.csv"),
        pd.read_parquet(tmp_path / "points.parquet"),
        pd.DataFrame(rows, columns=header),
    ):
        assert lr.preview(config, policies=points).reserve_booked.sum() == pytest.approx(expected)


def test_recomputing_values_the_stored_points_and_chooses_none(cli, fitted, monkeypatch):
    monkeypatch.setattr(Fit, "grow", lambda *_: pytest.fail("the points were chosen again"))
    assert cli("verify", fitted[1], "--recompute", "--threads", 1).status == 0


def test_the_choice_is_repeatable_and_a_tolerance_says_what_more_points_would_do(fitted, tmp_path):
    more = ASSUMED + OWN + "[model_points]\npoints = 80\ntolerance = 1e-4\n[compute]\nthreads = 1"
    outcome = run(project(tmp_path, fitted[0].with_name("policies.csv").read_bytes(), more=more))
    (failed,) = outcome.figures()["failed_checks"]
    assert (outcome.status, failed["measure"]) == ("failed", "largest_error")
    path = {int(n): float(x) for x, n in re.findall(r"([\d.]+)% with (\d+)", failed["worst"][0])}
    assert path[20] > path[80] > path[320]
    assert path[80] == pytest.approx(100 * outcome.figures()["model_point_error"], rel=0.05)
    pd.testing.assert_frame_equal(*(read(x, "model_points") for x in (outcome.run_dir, fitted[1])))


def test_a_small_book_is_returned_whole_and_its_text_stays_text(cli, tmp_path):
    config = project(tmp_path, POLICIES.replace("A2", "=1+1"), more=ASSUMED + "[model_points]")
    figures = json.loads(cli("run", config, "--direct", "--json").out)
    run_dir = tmp_path / figures["run_dir"]
    points = read(run_dir, "model_points")
    assert dict(zip(points.policy_id, points["count"], strict=True)) == {
        "007": 1,
        "=1+1": 1,
        "A3": 1,
    }
    assert figures["model_point_error"] < 1e-9 and "scenarios" not in lr.open_run(run_dir).tables
    refusal = cli("export", run_dir, tmp_path / "points.csv")
    assert refusal.status == 2 and "would run '=1+1' as a formula" in refusal.err
    assert not (tmp_path / "points.csv").exists()


def test_a_run_without_points_has_none_to_export(cli, published, tmp_path):
    answer = cli("export", published, tmp_path / "points.csv")
    assert answer.status == 2 and "add [model_points]" in answer.err


def test_a_book_with_nothing_in_force_has_no_margin_and_cannot_have_points(tmp_path):
    expired = POLICIES.splitlines()[0] + "\n1,term,40,1990-03-15,20,,1000\n"
    config = project(tmp_path, expired, more=ASSUMED + "[risk_margin]")
    figures = lr.run(config, direct=True, accept="implausible=all have expired").figures()
    assert (figures["status"], figures["risk_margin"]) == ("published", 0)
    with pytest.raises(lr.InputError, match="model_points: no policy is in force on 2025-12-31"):
        run(project(tmp_path, expired, more=ASSUMED + "[model_points]"))


def test_policies_at_the_edges_of_their_terms_pass_every_gate(tmp_path):
    config = edge_project(tmp_path, 3, 150, real=True)
    config.write_text(config.read_text() + "[model_points]\npoints = 40\n")
    assert run(config).figures()["failed_checks"] == []


def test_the_insurers_points_keep_their_treaties_and_currencies(cli, tmp_path):
    cli("init", tmp_path / "book", "--insurer")
    config = tmp_path / "book" / "valuation.toml"
    config.write_text(config.read_text() + "[model_points]\npoints = 300\ntolerance = 0.005\n")
    answer = cli("run", config, "--direct")
    assert answer.status == 0 and "rows with a given reserve" in answer.out
    (run_dir,) = config.parent.glob("store/runs/*")
    points, rows = read(run_dir, "model_points"), read(run_dir, "policy_reserves")
    for table in ("model_points", "model_point_cash_flows", "model_point_errors"):
        assert set(read(run_dir, table)) <= set(dictionary.columns_of(table))
    valued, kinds = lr.preview(config, policies=points), ["basis", "product"]
    rows = rows[rows.status == "in_force"]
    assert len(points[kinds].drop_duplicates()) == len(rows[kinds].drop_duplicates())
    for name in ("reserve_booked", "reserve_ceded", "best_estimate_ceded"):
        assert valued[name].sum() == pytest.approx(rows[name].sum(), rel=0.005)


def test_lifelibs_cluster_book_needs_150_points(tmp_path):
    grid = [(q, w, i) for q in (0.8, 1.25) for w in (0.5, 1.5) for i in (-0.02, 0.02)]
    more = "[model_points]\npoints = 150\n" + "".join(
        f"[scenarios.s{k}]\nmortality = {q}\nlapse = {w}\ncurve_shift = {i}\n"
        for k, (q, w, i) in enumerate(grid)
    )
    for file in sample("lifelib-cluster").iterdir():
        (tmp_path / file.name).write_bytes(
            file.read_bytes() + more.encode() * (file.suffix == ".toml")
        )
    errors = read(run(tmp_path / "valuation.toml").run_dir, "model_point_errors")
    assert errors[errors.measure == "best_estimate"].error.abs().max() < 0.002 * 2_062_352.82
