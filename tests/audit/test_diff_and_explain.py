import json
import re

import pandas as pd
import pytest
from projects import EVERYTHING, HEADER, book, project, read, run, valued

from lifereserve.audit.movement.diff import diff
from lifereserve.audit.stored_run import StoredRun

pytestmark = pytest.mark.slow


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


BY_SEX = """[tables.women]
source = "builtin:ch-1988-93-female"
[bases.{name}]
table = {{ M = "men", F = "women" }}
interest = {interest}
"""


def by_sex(folder, policies, name="main", interest=0.02):
    config = project(folder, policies)
    text = config.read_text().partition("[bases.main]")[0]
    config.write_text(text + BY_SEX.format(name=name, interest=interest))
    return config


@pytest.mark.parametrize(("sexes", "name"), [(None, "main"), ("u", "renamed")])
def test_leaving_a_unisex_table_is_mortality_and_not_an_alteration(tmp_path, sexes, name):
    policies = book(40, joint=0.3)
    unisex = policies.drop(columns=["sex", "sex_2", "sex_3"])
    old = run(project(tmp_path, unisex.assign(sex=sexes) if sexes else unisex))
    new = run(by_sex(tmp_path, policies, name))
    between = valued(by_sex(tmp_path / "between", policies, interest=0.025)).reserve_exact.sum()
    found = diff(StoredRun(old.run_dir), StoredRun(new.run_dir))
    assert {part: float(amount) for part, amount in found["parts"].items() if amount} == {
        "mortality": pytest.approx(between - old.figures()["reserve_exact"]),
        "interest": pytest.approx(new.figures()["reserve_exact"] - between),
    }


def test_what_cannot_be_split_is_said(cli, tmp_path):
    rows = HEADER + "1,endowment,60,2020-01-01,{},,1000\n2,endowment,30,2020-01-01,20,,1000\n"
    config = project(tmp_path, rows.format(48))
    config.write_text(config.read_text().replace("1939-44", "1988-93"))
    old = run(config).run_dir
    new = run(project(tmp_path, rows.format(40))).run_dir  # the new table ends before 108
    found = diff(StoredRun(old), StoredRun(new))
    (unsplit,) = found["not_split"]
    assert (unsplit["rows"], unsplit["amount"]) == (1, found["parts"]["altered"])
    assert found["parts"]["mortality"] != 0
    assert "such as 1, at mortality: column term runs past the end" in cli("diff", old, new).out


@pytest.mark.parametrize(
    ("reserve", "floor", "due"),
    [
        ("gross", "surrender_value", "unpaid"),
        ("zillmer", "zero", "paid"),
        ("fpt", "none", "unpaid"),
    ],
)
def test_the_booked_reserve_is_derived(cli, tmp_path, reserve, floor, due):
    rows = HEADER.replace("\n", ",frequency\n") + (
        "1,endowment,30,2025-03-10,30,,1000,12\n2,annuity,60,2010-12-31,,,1000,4\n"
        "3,term,30,2010-06-01,20,10,1000,1\n"
    )
    more = EVERYTHING.partition("[booking]")[0]
    more += f'[booking]\nreserve = "{reserve}"\nfloor = "{floor}"\ndue_today = "{due}"'
    run_dir = run(project(tmp_path, rows, more=more)).run_dir
    for policy in read(run_dir, "policy_reserves").itertuples():
        sections = cli("explain", run_dir, policy.policy_id).out.split("\n\n")
        chosen = next(s for s in sections if s.lower().startswith(reserve.replace("fpt", "full")))
        booked = next(s for s in sections if s.startswith("Booked reserve"))
        terms = re.findall(r"^  (between|today|\+|−) .*= (\S+?),?(?: before.*)?$", chosen, re.M)
        total = sum(float(x.replace(",", "")) * (-1 if sign == "−" else 1) for sign, x in terms)
        assert total == pytest.approx(getattr(policy, f"reserve_{reserve}"), abs=3e-6)
        assert booked.split()[-1] == f"{policy.reserve_booked:,.6f}"
