"""Whole runs on unusual books, and the certified method's targets."""

import duckdb
import pandas as pd
import pytest
from books import ROOT
from edges import edge_project
from numpy.testing import assert_allclose
from projects import BEST_ESTIMATE, EVERYTHING, HEADER, book, project, read, run, valued

from lifereserve import open_run
from lifereserve.store import dictionary, manifest
from lifereserve.store.columns import PolicyColumns

pytestmark = pytest.mark.slow

CLASSIC = '[f_method]\nmode = "classic"\n'


@pytest.mark.parametrize(
    ("policies", "interest", "more"),
    [
        (
            HEADER + "1,endowment,40,2025-12-31,10,,1000\n2,term,30,2020-01-01,10,,0\n",
            0.0,
            '[booking]\ndue_today = "unpaid"',
        ),
        (book(200, 1, joint=0.3, extras=True), -0.02, "mortality_factor = 3\n" + EVERYTHING),
        (
            book(200, 2, joint=0.3, extras=True, end_age=65),
            0.0,
            'fractional = "woolhouse"\n' + CLASSIC,
        ),
        (
            book(200, 3, extras=True),
            0.1,
            'death_benefit = "immediate"\n[f_method]\ntolerance = 1e-9',
        ),
    ],
    ids=["no reserves", "negative interest", "classic at zero", "tightest"],
)
def test_unusual_books_pass_every_gate(tmp_path, policies, interest, more):
    figures = run(project(tmp_path, policies, interest=interest, more=more)).figures()
    assert figures["failed_checks"] == []
    assert figures["reserve_f_lower"] <= figures["reserve_exact"] <= figures["reserve_f_upper"]


def test_a_book_that_has_all_expired_is_implausible_and_passes_every_other_gate(tmp_path):
    config = project(tmp_path, HEADER + "1,term,40,1990-01-01,10,,1000\n", more=EVERYTHING)
    figures = run(config).figures()
    assert [check["measure"] for check in figures["failed_checks"]] == ["implausible"]
    assert figures["reserve_f_lower"] == figures["reserve_exact"] == figures["reserve_f_upper"] == 0


@pytest.mark.parametrize("seed", range(4))
def test_policies_at_the_edges_of_their_terms_pass_every_gate(tmp_path, seed):
    assert run(edge_project(tmp_path, seed, 150, real=seed > 0)).figures()["failed_checks"] == []


def test_an_endowment_that_matures_today_is_published_at_its_sum(tmp_path):
    outcome = run(project(tmp_path, HEADER + "1,endowment,20,2010-12-31,15,,251400\n"))
    assert (outcome.status, outcome.figures()["reserve_exact"]) == ("published", 251400)


def test_classic_mode_fails_its_tolerance_on_long_contracts(tmp_path):
    policies = book(300, mix={"endowment": 1.0})
    outcome = run(project(tmp_path, policies, more=CLASSIC + 'zones = "none"\ntolerance = 0.001'))
    assert outcome.status == "failed"
    assert [check["measure"] for check in outcome.figures()["failed_checks"]] == ["error"]


@pytest.mark.parametrize("interest", [-0.005, 0.0, 0.025])
def test_the_certified_targets_on_a_mixed_book(tmp_path, interest):
    config = project(
        tmp_path, book(6000), interest=interest, more='[booking]\ndue_today = "unpaid"'
    )
    groups = valued(config, table="group_reserves")
    total = groups.reserve_exact.sum()
    assert (groups.reserve_f_upper - groups.reserve_f_lower).sum() / 2 <= 1e-4 * total
    assert abs(groups.reserve_f.sum() - total) <= 1e-5 * total
    assert len(groups) <= 6000


def test_an_auditor_recomputes_the_total_from_the_groups_file_alone(published, monkeypatch):
    page = (ROOT / "docs" / "f-method.md").read_text(encoding="utf-8")
    monkeypatch.chdir(published)
    recomputed = duckdb.connect().execute(page.split("```sql")[1].split("```")[0]).fetchone()
    totals = manifest.read(published)["totals"]
    assert_allclose(
        recomputed, [totals[f"reserve_f{end}"] for end in ("", "_lower", "_upper")], rtol=1e-12
    )
    assert not {"policy_id", "contract_id", "input_row"} & set(read(published, "group_reserves"))


def test_poukka_numbers_are_the_reference_values(published):
    poukka = read(published, "poukka").set_index(["interest", "age"])
    reference = [0.735658, 0.797068, 0.838607, 0.867559, 0.888569, 0.904379]
    assert_allclose(poukka.loc[(0.03, 41), "k0":"k5"].astype(float), reference, atol=5e-7)
    assert {0, 0.01, 0.02, 0.025, 0.03, 0.04, 0.05, 0.06} <= set(poukka.index.levels[0])


def test_a_mortality_factor_still_applies_in_the_sensitivities(tmp_path):
    more = "mortality_factor = 1.4\n[sensitivity]\ninterest = [0.03]"
    shown = read(run(project(tmp_path / "a", more=more)).run_dir, "interest_sensitivity")
    direct = valued(project(tmp_path / "b", interest=0.03, more=more)).reserve_exact.sum()
    assert shown.reserve_exact[0] == pytest.approx(direct)


def test_the_database_holds_what_the_files_hold_and_all_is_documented(published):
    with duckdb.connect(published / "results.duckdb", read_only=True) as con:
        tables = [name for (name,) in con.execute("show tables").fetchall()]
        assert set(tables) == set(dictionary.tables()) - {
            "treaties",
            "exchange_rates",
            "segments",
            "cash_flows",
            "curves",
            "scenarios",
            "life_shocks",
            *("exclusions", "forecast", "capital"),
            *("model_points", "model_point_cash_flows", "model_point_errors"),
        }
        for table in tables:
            frame = con.table(table).df()
            pd.testing.assert_frame_equal(
                frame.astype(object), read(published, table).astype(object)
            )
            assert set(frame) - {"branch"} <= set(dictionary.columns_of(table))
        kinds = dict(
            zip((t := con.table("policy_reserves")).columns, map(str, t.types), strict=True)
        )
    assert kinds["reserve_exact"] == "DECIMAL(18,6)"


def test_a_run_has_the_amounts_whose_needs_it_meets(published):
    met = {"", "expenses", "surrender_deduction"}
    assert set(PolicyColumns.of(read(published, "policy_reserves")).amounts) == {
        name for name, amount in dictionary.amounts().items() if amount.needs in met
    }


def test_the_sensitivities_lie_around_a_high_rate_too(tmp_path):
    rates = read(run(project(tmp_path, interest=0.08)).run_dir, "interest_sensitivity")
    assert rates[["interest", "anchor_low", "anchor_high"]].to_numpy().tolist() == [
        [0.075, 0.07, 0.09],
        [0.085, 0.07, 0.09],
    ]


def test_no_figure_depends_on_the_number_of_threads(tmp_path):
    """Thirty bases make enough batches for the lots to be cut differently."""
    names = [f"b{k}" for k in range(30)]
    more = f"surrender_deduction = 0.05\n{BEST_ESTIMATE}[risk_margin]\n[checks]\nsample = 10\n"
    more += "[model_points]\npoints = 40\n[bases]\n"
    more += "".join(
        f'{n} = {{ like = "main", interest = {k / 1000} }}\n' for k, n in enumerate(names)
    )
    policies = book(300, bases=names, joint=0.1, mix={"endowment": 0.7, "annuity": 0.3})
    one, five = (
        open_run(
            run(project(tmp_path / n, policies, more=f"{more}[compute]\nthreads = {n}")).run_dir
        )
        for n in "15"
    )
    for table in one.tables:
        pd.testing.assert_frame_equal(one.table(table), five.table(table), check_exact=True)
