"""What stops a whole run, what does not, and what `--accept` overrides."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from projects import project, run

import lifereserve as lr
from lifereserve import expectations
from lifereserve.flows import launch
from lifereserve.readers.errors import InputError
from lifereserve.store import manifest
from lifereserve.store.acceptance import Acceptance

slow = pytest.mark.slow
JANUARY, FEBRUARY = "2026-01-31", "2026-02-28"
MEN, WOMEN = "builtin:ch-1939-44-male", "builtin:ch-1988-93-female"


def net_premium(age, term):
    """Of an endowment of 1 at 2.5%, from P = 1 / ä - d."""
    table = lr.load_table(MEN)
    alive = np.cumprod([1, *(1 - table.q[age - table.first_age :][: term - 1])])
    return 1 / sum(alive / 1.025 ** np.arange(term)) - 0.025 / 1.025


def extract(month):
    """Forty endowments, of which every fourth is paid monthly. Each month one sum rises by 1."""
    k = np.arange(40)
    sums = 10_000 + 100 * k + (k < month)
    return pd.DataFrame(
        {
            "policy_id": k,
            "product": "endowment",
            "entry_age": 30,
            "issue_date": [f"{2016 + n % 5}-06-15" for n in k],
            "term": 30,
            "sum_insured": sums,
            "frequency": np.where(k % 4, 1, 12),
            "premium": (sums * net_premium(30, 30)).round(2),
        }
    )


def scaled(policies, **factors):
    return policies.assign(**{name: (policies[name] * x).round(2) for name, x in factors.items()})


def in_cents(policies):
    return scaled(policies, sum_insured=100, premium=100)


def in_instalments(policies):
    return scaled(policies, premium=1 / policies.frequency)


def with_one(policies, **cells):
    """One more policy, which is like the first but for some cells."""
    return pd.concat([policies, policies[:1].assign(policy_id=99, **cells)])


def failures(figures):
    return {check["measure"]: "\n".join(check["worst"]) for check in figures["failed_checks"]}


@pytest.fixture(scope="module")
def closed(tmp_path_factory):
    outcome = run(project(tmp_path_factory.mktemp("closed"), extract(0)))
    assert outcome.status == "published"
    return outcome.run_dir


@pytest.fixture
def close(closed, tmp_path):
    """Gives a function that runs a later month, in a copy of the store that has December's run."""
    shutil.copytree(closed.parents[1], tmp_path / "store")

    def month(policies, day=JANUARY, accept=None, **settings):
        config = project(tmp_path, policies, **settings)
        return launch.run(config, day, direct=True, accept=accept).figures()

    return month


STRICT = '[checks]\nwarnings = "fail"'
FAULTS = {
    "change": (in_cents(extract(1)), {}, "the whole book has moved more than time explains"),
    "unchanged": (extract(0), {}, "has not changed since the run of 2025-12-31"),
    "quarantined": (
        with_one(extract(1), product="unheard of"),
        {"portfolio": 'on_invalid = "quarantine"'},
        "1 of 41 rows (2.4%",
    ),
    "implausible": (with_one(extract(1), issue_date="2106-06-15"), {}, "row 42: is issued more"),
    "premiums": (
        pd.concat([extract(1), in_instalments(extract(1)[:10].assign(frequency=4))]).assign(
            policy_id=range(50), count=[1] * 40 + [0.1] * 10
        ),
        {},
        "on endowment with 4 payments a year, the premiums charged are 0.24",
    ),
    "control_gap": (extract(1), {"portfolio": "control.rows = 41"}, "the extract has 40 (-1)"),
    "warnings": (extract(1), {"interest": 0.0251, "more": STRICT}, "[assumptions-changed]"),
}
"""For each check, a month that fails it alone. Only the last two need a setting to be checked."""


@slow
def test_a_sound_month_passes_every_check_and_each_has_a_fault(close):
    figures = close(extract(1), portfolio="control.rows = 40", more=STRICT)
    assert (figures["status"], figures["warnings"]) == ("published", [])
    checks = manifest.read(Path(figures["run_dir"]))["checks"]
    on_data = {check["measure"]: check["success"] for check in checks if check["suite"] == "data"}
    assert on_data == dict.fromkeys(FAULTS, True)
    assert len(FAULTS) == expectations.SUITES["data"]


@slow
@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_stops_the_run_at_its_check(close, tmp_path, name):
    policies, settings, words = FAULTS[name]
    figures = close(policies, **settings)
    assert (figures["status"], list(failures(figures))) == ("failed", [name])
    assert words in failures(figures)[name]
    assert not any(tmp_path.glob(f"store/runs/{JANUARY}_*"))


@slow
def test_a_month_in_cents_is_not_the_next_baseline(close, closed):
    for month, day in enumerate((JANUARY, FEBRUARY), 1):
        figures = close(in_cents(extract(month)), day)
        assert (list(failures(figures)), figures["previous_run"]) == (["change"], closed.name)
    figures = close(extract(2), FEBRUARY)
    assert (figures["status"], figures["previous_run"]) == ("published", closed.name)


@slow
def test_accept_overrides_only_what_it_names(close, cli, tmp_path):
    policies = with_one(in_cents(extract(1)), issue_date="2106-06-15")
    assert list(failures(close(policies, accept="Checked"))) == ["change", "implausible"]
    partly = close(policies, accept=["change=A takeover", "premiums=It has not failed"])
    assert (partly["status"], list(failures(partly))) == ("failed", ["implausible"])
    assert [check["measure"] for check in partly["accepted_checks"]] == ["change"]

    command = "run", tmp_path / "valuation.toml", "--direct", "--json", "--date", JANUARY
    answer = cli(*command, "--accept", "implausible=Sold ahead", "--accept", "change=A takeover")
    figures = json.loads(answer.out)
    assert (answer.status, figures["status"]) == (0, "published")
    assert figures["accepted"] == "change: A takeover; implausible: Sold ahead"

    for same in (None, {"change": "A takeover", "implausible": "Sold ahead"}):
        again = close(policies, accept=same)
        assert (again["status"], again["run_id"]) == ("reused", figures["run_id"])
    assert list(failures(close(policies, accept="change=A takeover"))) == ["implausible"]
    refused = cli(*command, "--accept", "chnage=A takeover")
    assert (refused.status, "did you mean 'change'" in refused.err) == (2, True)


@slow
def test_a_bare_reason_serves_for_one_failure(close):
    figures = close(extract(0), accept="No movements, as 1 = 1")
    assert (figures["status"], figures["accepted"]) == ("published", "No movements, as 1 = 1")
    assert [check["measure"] for check in figures["accepted_checks"]] == ["unchanged"]
    assert close(extract(0), accept="No movements, as 1 = 1")["status"] == "reused"
    assert close(extract(0), accept="Another reason")["status"] == "published"


@pytest.mark.parametrize(
    ("given", "failed", "overridden"),
    [
        (None, ["change"], set()),
        ("why", ["change"], {"change"}),
        ("why", ["my own.json", "my own.json"], {"my own.json"}),
        ("why", ["change", "my own.json"], set()),
        ("change=why", ["unchanged"], set()),
        ("my own.json=a=b", ["change", "my own.json"], {"my own.json"}),
        ({"change": "why", "premiums": "why"}, ["change", "quarantined"], {"change"}),
    ],
)
def test_what_reasons_override(given, failed, overridden):
    assert Acceptance.of(given, ["my own.json", "my own.sql"]).overrides(failed) == overridden


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ("f_method=why", "there is no check 'f_method'"),
        ("other.json=why", "there is no check 'other.json'"),
        ({"all": "why"}, "there is no check 'all'"),
        ("change= ", "give the reason"),
        ("x" * 1_001, "give the reason"),
        (["change=a", "change=b"], "name each check once"),
        (["change=a", "why"], "name each check once"),
        (["why", "why not"], "name each check once"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_bad_reasons_are_refused(given, words):
    with pytest.raises(InputError, match=words):
        Acceptance.of(given, ["own.json"])


@slow
def test_a_changed_rate_explains_its_own_move_and_no_other(close, closed):
    cents = close(in_cents(extract(1)), interest=0.06)
    assert "; net reserve from" in failures(cents)["change"]
    shorter = close(extract(1).assign(term=20), interest=0.06)
    assert "`term` has changed on 40 of 40" in failures(shorter)["change"]
    assert "net reserve from" in failures(shorter)["change"]

    figures = close(scaled(extract(1), premium=0.9), interest=0.06)
    assert (figures["status"], failures(figures)) == ("published", {})
    assert figures["reserve_exact"] < 0.75 * manifest.read(closed)["totals"]["reserve_exact"]
    (warning,) = figures["warnings"]
    assert "bases.main.interest from 0.025 to 0.06" in warning


@slow
def test_a_changed_table_explains_its_own_move_and_no_other(tmp_path):
    def valued(policies, day, table):
        config = project(tmp_path, policies.assign(product="term").drop(columns="premium"))
        config.write_text(config.read_text().replace(MEN, table))
        return run(config, day).figures()

    before = valued(extract(0), None, MEN)
    assert "net reserve from" in failures(valued(in_cents(extract(1)), JANUARY, WOMEN))["change"]
    figures = valued(extract(1), JANUARY, WOMEN)
    assert (figures["status"], figures["previous_run"]) == ("published", before["run_id"])
    assert figures["reserve_exact"] < 0.5 * before["reserve_exact"]
    (warning,) = figures["warnings"]
    assert re.search(f"tables.men.source from {MEN} .* to {WOMEN}", warning)


@slow
def test_instalments_stop_a_first_run_at_their_frequency_until_the_unit_is_set(tmp_path):
    policies = in_instalments(extract(0))
    (failed,) = run(project(tmp_path, policies)).figures()["failed_checks"]
    (text,) = failed["worst"]
    assert "on endowment with 12 payments a year, the premiums charged are 0.08" in text
    line = text.split("`")[1]
    assert run(project(tmp_path, policies, portfolio=line)).status == "published"


@slow
def test_premiums_in_cents_stop_a_first_run(tmp_path):
    found = failures(run(project(tmp_path, scaled(extract(0), premium=100))).figures())
    assert list(found) == ["premiums"]
    assert "on endowment, the premiums charged are 100 times" in found["premiums"]


@slow
def test_a_tariff_that_is_a_little_off_passes(tmp_path):
    policies = scaled(extract(0), premium=np.where(extract(0).frequency == 1, 1.3, 0.8))
    assert run(project(tmp_path, policies)).status == "published"


@slow
def test_an_accepted_multiple_passes_the_next_month_and_another_does_not(tmp_path):
    def month(number, day, multiple, accept=None):
        config = project(tmp_path, scaled(extract(number), premium=multiple))
        return launch.run(config, day, direct=True, accept=accept).figures()

    accepted = month(0, None, 4, "premiums=They include riders")
    assert [check["measure"] for check in accepted["accepted_checks"]] == ["premiums"]
    assert "are 8 times" in failures(month(1, JANUARY, 8))["premiums"]
    figures = month(1, JANUARY, 4)
    assert (figures["status"], figures["accepted_checks"]) == ("published", [])


@slow
def test_a_book_of_given_reserves_alone_is_plausible_and_is_compared(tmp_path):
    def month(policies, day, reserve=5_000):
        given = policies.drop(columns="premium").assign(product="linked", given_reserve=reserve)
        return run(project(tmp_path, given), day).figures()

    december = month(extract(0), None)
    assert (december["status"], december["reserve_booked"]) == ("published", 200_000)
    assert "sum insured from 478,000" in failures(month(in_cents(extract(1)), JANUARY))["change"]
    moved = failures(month(extract(1), JANUARY, reserve=500_000))["change"]
    assert "the given reserves have moved from 200,000 to 20,000,000" in moved
    january = month(extract(1), JANUARY, reserve=5_400)
    assert (january["status"], january["previous_run"]) == ("published", december["run_id"])
