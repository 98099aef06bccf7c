"""The commands that need no Prefect."""

import io

import pandas as pd
import pytest
from projects import POLICIES, project, snapshot


def test_init_writes_a_project_that_check_understands(cli, tmp_path):
    assert cli("init", tmp_path / "new").status == 0
    before = snapshot(tmp_path)
    answer = cli("check", tmp_path / "new" / "valuation.toml")
    assert answer.status == 0
    assert ["in", "force", "5", "5", "492,000.00"] in [
        line.split() for line in answer.out.splitlines()
    ]
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize("command", ["init", "demo"])
def test_a_users_project_is_never_overwritten(cli, tmp_path, command):
    project(tmp_path)
    before = snapshot(tmp_path)
    assert cli(command, tmp_path).status == 2
    assert snapshot(tmp_path) == before


def test_check_lists_faults_and_exits_2(cli, tmp_path):
    rows = POLICIES.replace("30000", "-1").replace("20,10", "20,\x1b[31m")
    answer = cli("check", project(tmp_path, rows))
    assert answer.status == 2
    assert [line[:28] for line in answer.err.splitlines()] == [
        "error: policies.csv, row 3, ",
        "error: policies.csv, row 4, ",
    ]
    assert "\x1b" not in answer.err


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rates", "words"), [("0,0.1\n1,1.5\n2,1\n", "row 3"), ("0,0.1\n2,0.2\n3,1\n", "row 3")]
)
def test_a_bad_table_stops_a_run_before_it_starts(cli, tmp_path, rates, words):
    config = project(tmp_path)
    config.write_text(config.read_text().replace("builtin:ch-1939-44-male", "q.csv"))
    (tmp_path / "q.csv").write_text("age,qx\n" + rates)
    answer = cli("run", config, "--json")
    assert (answer.status, f"q.csv, {words}" in answer.err) == (2, True)
    assert '"status": "failed"' in answer.out
    assert not (tmp_path / "store").exists()


def table(cli, *arguments):
    return pd.read_csv(io.StringIO(cli("table", *arguments, "--csv").out), index_col="age")


def test_table_prints_the_reference_values(cli):
    columns = table(cli, "builtin:ch-1939-44-male", "--interest", 0.03)
    assert list(columns) == ["qx", "lx", "Dx", "Nx", "Sx", "Cx", "Mx", "Rx", "k1"]
    assert columns.Nx[41] / columns.Dx[40] == pytest.approx(18.693503, abs=5e-7)
    assert columns.k1[41] == pytest.approx(0.797068, abs=5e-7)
    standard = table(cli, "builtin:standard-ultimate", "--interest", 0.05)
    assert standard.Mx[63] / standard.Dx[63] == pytest.approx(0.32785, abs=5e-6)


def test_table_follows_a_select_life_and_takes_settings(cli):
    select = table(cli, "soa:2360", "--interest", 0.04, "--entry-age", 50)
    assert round(select.Nx[50] / select.Dx[50], 3) == 17.454
    shifted = table(cli, "soa:2360", "--interest", 0.04, "--set", "age_shift=5")
    assert round(shifted.Nx[25] / shifted.Dx[25], 3) == 21.834


@pytest.mark.parametrize(
    "arguments",
    [
        ["table", "builtin:ch-1939-44-male", "--interest", "2.5"],
        ["table", "builtin:ch-1939-44-male", "--interest", "0.02", "--entry-age", "150"],
        ["table", "builtin:ch-1939-44-male", "--interest", "0.02", "--set", "colour=red"],
        *([command, "absent"] for command in ("run", "check", "runs", "verify")),
        ["explain", "absent", "1"],
        ["diff", "absent", "absent"],
    ],
)
def test_bad_usage_exits_2_with_one_line(cli, arguments):
    answer = cli(*arguments)
    assert (answer.status, len(answer.err.splitlines())) == (2, 1)
