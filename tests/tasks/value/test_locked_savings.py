"""Savings with `surrender = false` never lapse, and pure risk cover lapses for nothing."""

from dataclasses import replace

import pandas as pd
import pytest
from books import swiss
from edges import edge_project
from projects import BEST_ESTIMATE, project, read, run

import lifereserve as lr
from lifereserve.flows import pipeline
from lifereserve.readers.errors import InputError
from lifereserve.readers.settings.config import Config
from lifereserve.readers.settings.project import Project

pytestmark = pytest.mark.slow

PRODUCTS = """
[products]
pension = { annuity = 1, surrender = false }
savings = { maturity = 1, surrender = false }
education = { survival = { 18 = 1 }, surrender = false }
cover = { death = 1, survival = { 18 = 0 }, surrender = false }
"""
HEADER = "policy_id,product,entry_age,issue_date,term,deferral,sum_insured,premium\n"
SAVINGS = {
    "pension": "pension,40,2015-12-31,,25,1000,300",
    "savings": "savings,40,2015-12-31,20,,1000,30",
    "education": "education,40,2015-12-31,20,,1000,30",
    "for_life": "cover,40,2015-12-31,,,1000,20",
    "term_999": "cover,40,2015-12-31,999,,1000,20",
}
RISK = {"risk": "cover,40,2015-12-31,20,,1000,20"}
FLAT = "[curves.flat]\nrate = 0.02\n[best_estimate]\nlapse = 0.1\nlife_shocks = true\n"


def locked(folder, rows, more=FLAT):
    policies = HEADER + "".join(f"{name},{row}\n" for name, row in rows.items())
    reading = 'columns.premium = "premium"\n[booking]\ndue_today = "unpaid"'
    return project(folder, policies, portfolio=reading, more=PRODUCTS + more)


def by_hand(name, lapse):
    """The best estimate at 2% of a row above, whose life is 50 and in policy year 10."""
    q, premium = swiss().table.q, float((SAVINGS | RISK)[name].rpartition(",")[2])
    years = len(q) - 40 if name in ("pension", "for_life", "term_999") else 20
    paying = 25 if name == "pension" else years
    paid_at = {"pension": range(25, years), "savings": [20], "education": [18]}.get(name, [])
    alive, value = 1.0, 0.0
    for k in range(120, 12 * years + 1):
        (t, month), v = divmod(k, 12), 1.02 ** (10 - k / 12)
        value += v * alive * (month == 0) * (1000 * (t in paid_at) - premium * (t < paying))
        if t < years:
            dying = 1 - (1 - q[40 + t]) ** (1 / 12)
            value += v / 1.02 ** (1 / 12) * alive * dying * 1000 * (not paid_at)
            alive *= (1 - dying) * (1 - lapse * (k + 1 < 12 * paying)) ** (1 / 12)
    return value


def published(outcome):
    assert outcome.status == "published", outcome.figures()["failed_checks"]
    return outcome.run_dir


def estimates(run_dir):
    return read(run_dir, "policy_reserves").set_index("policy_id").best_estimate.to_dict()


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    return published(run(locked(tmp_path_factory.mktemp("mixed"), SAVINGS | RISK)))


def test_only_the_risk_cover_lapses(mixed):
    expected = {name: by_hand(name, 0) for name in SAVINGS} | {"risk": by_hand("risk", 0.1)}
    assert estimates(mixed) == pytest.approx(expected, abs=1e-5)


def test_a_lapse_shock_moves_only_the_risk_cover(mixed):
    changes, base = read(mixed, "scenarios").groupby("scenario").change.sum(), by_hand("risk", 0.1)
    expected = {"mass_lapse": -0.4 * base, "lapse_up": by_hand("risk", 0.15) - base}
    assert changes[list(expected)].to_dict() == pytest.approx(expected, abs=1e-5)


def test_explain_says_that_a_policy_cannot_lapse(cli, mixed):
    told = {
        name: "cannot lapse" in cli("explain", mixed, name).out for name in ("term_999", "risk")
    }
    assert told == {"term_999": True, "risk": False}


def test_every_result_is_as_without_lapses(tmp_path):
    more = """
    [treaties.risk]
    quota = 0.5
    risk_premium = 0.9
    [treaties.quota]
    quota = 0.3
    [risk_margin]
    cost = 0.06
    [model_points]
    points = 5
    """
    lapsing, staying = (
        run(locked(tmp_path / rate, SAVINGS, BEST_ESTIMATE.replace("[0.1, 0.05]", rate) + more))
        for rate in ("0.1", "0")
    )
    lapsing, staying = published(lapsing), published(staying)
    tables = "policy_reserves cash_flows scenarios life_shocks forecast capital treaties summary"
    for table in (*tables.split(), "model_points"):
        pd.testing.assert_frame_equal(read(lapsing, table), read(staying, table))
    capital = read(lapsing, "capital").groupby("risk").amount.max()
    assert capital["lapse"] == 0 < capital["longevity"]
    assert not read(lapsing, "scenarios").query("scenario == 'mass_lapse'").change.any()


def test_a_quotes_profit_is_as_without_lapses_only_for_savings(cli, tmp_path):
    configs = [locked(tmp_path / rate, RISK, FLAT.replace("0.1", rate)) for rate in ("0.1", "0")]
    terms = "--product", "cover", "--entry-age", 40, "--sum-insured", 1000
    for term, same in ((999, True), (20, False)):
        lapsing, staying = (cli("quote", c, *terms, "--term", term).out for c in configs)
        assert "profit" in lapsing and (lapsing == staying) == same


def test_diff_expects_no_lapses_of_savings(tmp_path):
    config, exits = locked(tmp_path, SAVINGS | RISK), tmp_path / "exits.csv"
    exits.write_text("policy,date,reason\n")
    old, new = (run(config, day).run_dir for day in ("2025-12-31", "2026-12-31"))
    found = lr.open_run(old).diff(new, "policy_id", exits)
    exposure = {
        segment["segment"]["policy_id"]: row["count"]["exposure"]
        for segment in found["segments"]
        for row in segment["actual_to_expected"]
        if row["event"] == "lapses"
    }
    assert exposure == dict.fromkeys(SAVINGS, 0) | {"risk": 1}
    assert found["second_opinion"]["policies"] == 6


def test_the_second_opinion_agrees_at_the_edges(tmp_path):
    config = edge_project(tmp_path, 1, 100, real=True, ahead=True)
    text = config.read_text().replace("\nrefund =", "\nsurrender = false\nrefund =")
    config.write_text(text + "[products.cover]\ndeath = 1\nsurrender = false\n")
    policies = pd.read_csv(tmp_path / "policies.csv", dtype=str)
    policies["product"] = policies["product"].replace(["term", "whole_life"], "cover")
    policies.to_csv(tmp_path / "policies.csv", index=False)
    assert run(config).status == "published"


def test_the_sample_has_cover_for_life_however_it_is_written(tmp_path):
    rows = dict.fromkeys(range(200), RISK["risk"]) | SAVINGS
    rows |= dict.fromkeys(range(200, 400), RISK["risk"])
    # An earlier row for life takes every other kind that the one with a term of 999 is.
    compared = read(run(locked(tmp_path, rows, "[checks]\nsample = 1")).run_dir, "second_opinion")
    assert set(SAVINGS) <= set(compared.policy_id)


def test_a_stored_runs_savings_still_lapse_for_nothing(tmp_path):
    opened = Project.open(locked(tmp_path, SAVINGS | RISK))
    stored = opened.config.model_dump(mode="json")
    for product in stored["products"].values():
        product["forfeits"] = True
    config = Config.model_validate(stored, context={"stored": True})
    run_dir = published(pipeline.run(replace(opened, config=config)))
    expected = {name: by_hand(name, 0.1) for name in SAVINGS | RISK}
    assert estimates(run_dir) == pytest.approx(expected, abs=1e-5)
    mass_lapse = read(run_dir, "scenarios").query("scenario == 'mass_lapse'").change.sum()
    assert mass_lapse == pytest.approx(-0.4 * sum(expected.values()), abs=1e-4)


@pytest.mark.parametrize("value", [True, False])
def test_a_user_cannot_set_forfeits(cli, tmp_path, value):
    config, setting = locked(tmp_path, RISK), f"forfeits = {str(value).lower()}"
    refused = "products.cover.forfeits: unknown key"
    answer = cli("preview", config, "--set", f"products.cover.{setting}")
    assert answer.status == 2 and refused in answer.err and answer.err.count("forfeits") == 1
    config.write_text(config.read_text().replace("death = 1,", f"death = 1, {setting},"))
    with pytest.raises(InputError, match=refused):
        Project.open(config)
    with pytest.raises(InputError, match=refused):
        products = {"cover": {"death": 1, "forfeits": value}}
        lr.value_policies(pd.DataFrame(), swiss(), products=products)
