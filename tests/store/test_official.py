"""Signing and withdrawing runs, and which run then stands for a date."""

import json
import shutil
from concurrent.futures import ProcessPoolExecutor
from datetime import date
from multiprocessing import get_context

import pytest
from projects import POLICIES, project, run

import lifereserve as lr
from lifereserve.readers.errors import InputError
from lifereserve.store import log, manifest
from lifereserve.store.history import history, previous

JANUARY = date(2026, 1, 31)
STRICT = "[checks]\nmax_change = 0.05"
LATER = POLICIES.replace("30000", "30001")


@pytest.fixture(scope="module")
def december(tmp_path_factory):
    """A project with the real run at 2.5%, and then a what-if at 0.5%."""
    folder = tmp_path_factory.mktemp("official")
    return folder, [
        run(project(folder, interest=i, more=STRICT)).run_dir.name for i in (0.025, 0.005)
    ]


@pytest.fixture
def runs(december, tmp_path):
    shutil.copytree(december[0], tmp_path, dirs_exist_ok=True)
    return [tmp_path / "store/runs" / run_id for run_id in december[1]]


def stands(folder):
    return (previous(folder / "store", JANUARY, "valuation.toml") or {}).get("run_id")


@pytest.mark.slow
def test_running_the_real_configuration_again_puts_it_before_the_what_if(runs, tmp_path):
    real, what_if = runs
    assert stands(tmp_path) == what_if.name
    config = project(tmp_path, more=STRICT)
    for _ in range(2):
        assert lr.run(config, direct=True) == ("reused", real)
    assert [entry.action for entry in log.read(tmp_path / "store")] == ["reused"]
    january = run(project(tmp_path, LATER, more=STRICT), "2026-01-31")
    assert (january.status, january.figures()["previous_run"]) == ("published", real.name)
    later = run(project(tmp_path, interest=0.01)).run_dir
    assert stands(tmp_path) == later.name


@pytest.mark.slow
def test_a_signed_run_stands_whatever_is_run_later(cli, runs, tmp_path):
    real, what_if = runs
    answer = cli("sign", real, "--by", "Chief Actuary", "--reason", "agreed to the ledger")
    assert (answer.status, "now the official run of 2025-12-31" in answer.out) == (0, True)
    assert not any(manifest.damage(real))

    reused = cli("run", tmp_path / "valuation.toml", "--direct", "--json")
    assert f"NOT the official run of its date. {real.name} is signed" in reused.err
    assert json.loads(reused.out)["official_run"] == real.name
    fresh = run(project(tmp_path, interest=0.01)).run_dir
    assert "not the official run" in (fresh / "report.html").read_text()

    assert stands(tmp_path) == real.name
    assert [line["run_id"] for line in history(tmp_path / "store", JANUARY, "x")] == [real.name]
    assert run(project(tmp_path, LATER), "2026-01-31").status == "published"
    listed = cli("runs", tmp_path / "store").out
    by_date = listed.partition("stands for each date")[2]
    assert f"{lr.open_run(real).figures()['reserve_exact']:,.2f}" in by_date
    assert f"{lr.open_run(what_if).figures()['reserve_exact']:,.2f}" not in by_date
    assert "signed by Chief Actuary on" in by_date and "agreed to the ledger" in by_date


@pytest.mark.slow
def test_a_withdrawn_run_leaves_the_history_and_is_not_reused(cli, runs, tmp_path):
    real, what_if = runs
    cli("sign", real, "--by", "A")
    assert f"takes the place of {real.name}" in cli("sign", what_if, "--by", "B").out
    assert stands(tmp_path) == what_if.name
    assert f"{real.name} stands" in cli("withdraw", what_if, "the wrong rate").out
    assert "No run is left" in cli("withdraw", real, "the wrong extract", "--by", "C").out
    assert stands(tmp_path) is None
    assert cli("runs", tmp_path / "store").out.count("published, withdrawn") == 2
    assert lr.run(tmp_path / "valuation.toml", direct=True).status == "published"
    cli("sign", real, "--by", "A")
    assert stands(tmp_path) == real.name


@pytest.mark.slow
def test_no_other_run_stands_in_for_a_signed_one_that_is_lost_or_forged(cli, runs, tmp_path):
    real, what_if = runs
    cli("sign", real, "--by", "A")
    manifest.write(real, manifest.read(real) | {"warnings": ["forged"]})
    january = run(project(tmp_path, LATER, more=STRICT), "2026-01-31")
    assert january.status == "failed"
    (failed,) = january.figures()["failed_checks"]
    assert f"the previous run, {real.name}, cannot be read" in failed["worst"][0]
    shutil.rmtree(real)
    assert previous(tmp_path / "store", JANUARY, "valuation.toml")["seal"] == ""
    assert cli("withdraw", real, "lost").status == 0
    assert stands(tmp_path) == what_if.name


@pytest.mark.slow
def test_what_cannot_be_signed_or_withdrawn_is_refused(cli, runs, tmp_path):
    real, what_if = runs
    failed = run(project(tmp_path, POLICIES.replace("30000", "3000000")), "2026-01-31").run_dir
    (what_if / "report.html").write_text("")
    for arguments, words in (
        (("sign", failed, "--by", "A"), "failed its checks"),
        (("sign", what_if, "--by", "A"), "is damaged"),
        (("sign", real, "--by", " "), "--by: give a text"),
        (("sign", tmp_path, "--by", "A"), "no readable manifest"),
        (("withdraw", failed, "why"), "is not a published run"),
        (("withdraw", real.with_name("absent"), "why"), "is not a published run"),
        (("withdraw", real, "x" * 1001), "up to 1,000"),
    ):
        answer = cli(*arguments)
        assert (answer.status, words in answer.err) == (2, True)
    assert not log.read(tmp_path / "store")


@pytest.mark.slow
def test_a_damaged_log_stops_every_command_that_needs_it(cli, runs, tmp_path):
    cli("sign", runs[0], "--by", "A")
    path, config = tmp_path / "store" / log.NAME, tmp_path / "valuation.toml"
    path.write_text(path.read_text().replace('"A"', '"B"'))
    for arguments in (
        ("run", config, "--direct"),
        ("run", config, "--direct", "--date", "2026-01-31"),
        ("check", config),
        ("runs", path.parent),
        ("sign", runs[1], "--by", "A"),
        ("withdraw", runs[1], "why"),
    ):
        answer = cli(*arguments)
        assert (answer.status, "log.jsonl, line 1: is damaged" in answer.err) == (2, True)


@pytest.mark.parametrize(
    "damage",
    [
        lambda lines: [],
        lambda lines: lines[1:],
        lambda lines: lines[::-1],
        lambda lines: [lines[0], lines[2]],
        lambda lines: [*lines[:2], lines[2][:-9]],
        lambda lines: [*lines, b"[]"],
        lambda lines: [*lines, b"\xff\x00"],
    ],
)
def test_lines_that_are_lost_moved_or_torn_show(tmp_path, damage):
    for name in "abc":
        log.append(tmp_path, "signed", name, by="Zoë\n")
    path = tmp_path / log.NAME
    assert [entry.by for entry in log.read(tmp_path)] == ["Zoë\n"] * 3
    path.write_bytes(b"".join(damage(path.read_bytes().splitlines(keepends=True))))
    with pytest.raises(InputError, match="is damaged"):
        log.read(tmp_path)


@pytest.mark.slow
def test_processes_that_sign_at_once_lose_nothing(tmp_path):
    names = [f"run {k:02}" for k in range(60)]
    with ProcessPoolExecutor(4, get_context("spawn")) as pool:
        list(pool.map(log.append, [tmp_path] * 60, ["signed"] * 60, names))
    assert sorted(entry.run_id for entry in log.read(tmp_path)) == names
