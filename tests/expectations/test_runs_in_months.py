"""Whole runs on contracts in months: the gates, the sample and the checks on the data."""

import sys

import pandas as pd
import pytest
from books import ROOT
from projects import project, read, run

from lifereserve.readers.warning_codes import code_of

sys.path.append(str(ROOT))
from mutants import months

pytestmark = pytest.mark.slow
POLICY = {"product": "endowment", "entry_age": 40, "duration": 2.25, "term": 10, "sum_insured": 1e4}


def frame(rows):
    return pd.DataFrame([POLICY | {"policy_id": f"P{k}"} | row for k, row in enumerate(rows)])


@pytest.mark.parametrize(
    ("due_today", "reserve", "mode"),
    [("unpaid", "actual", "certified"), ("paid", "gross", "classic")],
)
def test_every_row_of_a_random_book_passes_every_gate(tmp_path, due_today, reserve, mode):
    config = months.write(tmp_path / "project", 250, seed=len(mode))
    text = (
        config.read_text().replace('"unpaid"', f'"{due_today}"').replace('"actual"', f'"{reserve}"')
    )
    config.write_text(
        text.replace("[checks]", f'[f_method]\nmode = "{mode}"\n[checks]\nsample = "all"')
    )
    done = run(config)
    assert done.figures()["failed_checks"] == []
    assert (read(done.run_dir, "policy_reserves").status == "in_force").sum() > 150


def test_the_sample_has_each_kind_of_contract_in_months(tmp_path):
    rare = {
        40: {"term": 10.5},
        50: {"term": 2.5},
        60: {"term": 2.25},
        70: {"premium_term": 5},
        80: {"premium_term": 2.5},
        90: {"premium_term": 2 + 1 / 12},
        100: {"interest": 0.01},
        110: {"annuity_frequency": 4},
    }
    policies = frame(rare.get(k, {}) for k in range(300))
    done = run(project(tmp_path, policies, more="[checks]\nsample = 1"))
    sampled = set(read(done.run_dir, "second_opinion").policy_id.dropna())
    assert sampled == {f"P{k}" for k in (0, *rare)}


def test_a_premium_is_compared_at_this_years_level(tmp_path):
    """The net premium starts at 20 times its later level, which is charged ten times over."""
    product = "[products.endowment_falling]\ndeath = 1\nmaturity = 1\npremiums = [20, 1]"
    rows = frame([{"product": "endowment_falling", "premium": 2820}])
    (failed,) = run(project(tmp_path, rows, more=product)).figures()["failed_checks"]
    assert failed["measure"] == "premiums"


def test_own_rates_at_the_limits_are_named_and_keep_within_lahs_bound(tmp_path):
    rows = frame([{"interest": 0.2, "term": 30}, {"interest": -0.1, "term": 30}])
    shifts = "[sensitivity]\ninterest_shifts = [-0.0099, 0.01]"
    figures = run(project(tmp_path, rows, more=shifts)).figures()
    assert figures["failed_checks"] == []
    assert list(map(code_of, figures["warnings"])) == ["high-interest"]
