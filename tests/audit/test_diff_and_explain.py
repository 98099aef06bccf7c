import json
import re

import pandas as pd
import pytest
from projects import book, project, read, run, valued

from lifereserve.audit.diff import diff
from lifereserve.audit.stored_run import StoredRun


@pytest.fixture(scope="module")
def two_years(tmp_path_factory):
    """Two runs with every kind of change between them, and the continuing policies as they were."""
    folder, policies = tmp_path_factory.mktemp("diff"), book(120, joint=0.1, extras=True)
    later = policies[10:].copy()
    later.loc[20:24, "sum_insured"] *= 2
    old = run(project(folder, policies[:100])).run_dir
    new = run(
        project(folder, later, interest=0.02, more="mortality_factor = 0.8"), "2026-12-31"
    ).run_dir
    return old, new, policies


def test_each_part_is_a_revaluation_and_the_parts_add_up(two_years, tmp_path):
    old, new, policies = two_years
    before, after = (read(r, "policy_reserves").query("status == 'in_force'") for r in (old, new))
    staying = policies[policies.policy_id.isin(set(before.policy_id) & set(after.policy_id))]

    def total(date, **basis):
        return valued(project(tmp_path, staying, **basis), date).reserve_exact.sum()

    lighter = "mortality_factor = 0.8"
    steps = [
        before.reserve_exact.sum(),
        total("2025-12-31"),
        total("2026-12-31"),
        total("2026-12-31", more=lighter),
        *[total("2026-12-31", more=lighter, interest=0.02)] * 2,
        after.reserve_exact[after.policy_id.isin(staying.policy_id)].sum(),
        after.reserve_exact.sum(),
    ]
    found = diff(StoredRun(old), StoredRun(new))
    assert [float(part) for part in found["parts"].values()] == pytest.approx(
        pd.Series(steps).diff()[1:].tolist()
    )
    assert sum(found["parts"].values()) == found["change"]
    assert found["rows"]["altered"] == staying.index.isin(range(20, 25)).sum() > 0


def test_a_threshold_fails_a_ci_job(cli, two_years):
    old, new, _ = two_years
    answer = cli("diff", old, new, "--threshold", "0.001")
    assert (answer.status, "Passage of time" in answer.out) == (1, True)
    answer = cli("diff", old, old, "--threshold", "0", "--json")
    assert (answer.status, json.loads(answer.out)["change"]) == (0, 0)


def test_time_passes_through_durations_too(tmp_path):
    rows = "policy_id,product,entry_age,duration,term,sum_insured\n1,endowment,35,{},35,1000\n"
    old, new = (StoredRun(run(project(tmp_path, rows.format(t))).run_dir) for t in (9, 15))
    parts = diff(old, new)["parts"]
    assert float(parts.pop("time")) == pytest.approx(345.26 - 197.43, abs=0.06)  # as printed
    assert not any(parts.values())


def test_explanations_add_up_for_every_kind_of_policy(cli, published):
    policies = read(published, "policy_reserves")
    kinds = ["status", "product", "joint_cover", "alive", "paid_up"]
    for policy in policies.drop_duplicates(kinds).itertuples():
        answer = cli("explain", published, policy.policy_id)
        assert answer.status == 0
        assert f"policies.csv, row {policy.input_row}" in answer.out
        if policy.status == "in_force":
            assert f"{policy.reserve_exact:,.6f}" in answer.out
            sums = re.findall(r"ä\(\d+\) = (\S+) − (\S+) × (\S+) = (\S+)", answer.out)
            assert sums
            for benefits, premium, annuity, reserve in (map(float, terms) for terms in sums):
                assert benefits - premium * annuity == pytest.approx(reserve, abs=1e-7)


def test_an_unknown_policy_is_bad_input(cli, published):
    answer = cli("explain", published, "' or 1=1 --")
    assert (answer.status, "no policy" in answer.err) == (2, True)
