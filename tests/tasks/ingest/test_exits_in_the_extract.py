"""The columns `extract_date`, `exit_date` and `exit_reason`, on synthetic books."""

import json

import pytest
from projects import BEST_ESTIMATE, EVERYTHING, HEADER, project, read, run, valued

from lifereserve.readers.errors import InputError

WITH_EXITS = f"{HEADER.strip()},exit_date,exit_reason\n"
TERMS = "endowment,35,2014-12-31,30,,100000"


def test_a_row_has_ended_from_the_day_of_its_exit(tmp_path):
    rows = {
        "before": "2025-06-30,Death",
        "today": "2025-12-31,lapsed",
        "unexplained": "2025-06-30,",
        "tomorrow": "2026-01-01,surrender",
        "never": "9999-12-31,",
        "open": ",",
    }
    policies = WITH_EXITS + "".join(f"{name},{TERMS},{left}\n" for name, left in rows.items())
    policies += "ancient,whole_life,95,1950-01-01,,,5000,1951-01-01,death\n"  # beyond any table
    results = valued(project(tmp_path, policies))
    assert list(results["status"]) == [*["ended"] * 3, *["in_force"] * 3, "ended"]
    assert list(results["exit_reason"][:2]) == ["death", "surrender"]
    assert list(results["reserve_booked"] > 0) == list(results["status"] == "in_force")
    assert results["reserve_booked"].notna().all()


@pytest.mark.parametrize(
    ("left", "says"),
    [
        (",death", "row 2, column exit_reason: 'death' is given without an `exit_date`"),
        ("1900-01-01,", "row 2, column exit_date: '1900-01-01' is more than a year before"),
        ("2025-06-30,X7", "row 2, column exit_reason: 'X7' is unknown; map it"),
    ],
)
def test_an_exit_that_cannot_be_one_is_a_fault(tmp_path, left, says):
    with pytest.raises(InputError) as raised:
        valued(project(tmp_path, f"{WITH_EXITS}A,{TERMS},{left}\n"))
    assert says in str(raised.value)


def test_the_date_of_the_extract_is_checked_to_the_day(tmp_path):
    policies = f"{HEADER.strip()},Stichtag\nA,{TERMS},31.12.2025\nB,{TERMS},31.12.2025\n"
    config = project(tmp_path / "a", policies, portfolio='columns.extract_date = "Stichtag"')
    assert len(valued(config)) == 2
    config = project(tmp_path / "b", policies, portfolio='columns.extract_date = "Stichtag"')
    with pytest.raises(InputError, match=r"row 2, column Stichtag: .* is of 2025-12-31"):
        valued(config, "2026-01-01")


@pytest.mark.slow
def test_diff_takes_its_exits_from_the_extract(cli, tmp_path):
    """The reference case of the accounts: of 100 endowments, one dies and two are surrendered."""
    left = {0: "2025-06-30,death", 1: "2025-12-31,surrender", 2: "2025-12-31,surrender"}
    runs = []
    for day, exits in (("2024-12-31", {}), ("2025-12-31", left)):
        rows = "".join(f"P{k},{TERMS},{exits.get(k, ',')}\n" for k in range(100))
        rows += f"long ago,{TERMS},2016-01-01,death\n"
        config = project(tmp_path, WITH_EXITS + rows, more="surrender_deduction = 0.05")
        config.write_text(config.read_text().replace("1939-44", "1988-93"))
        outcome = run(config, day)
        assert outcome.status == "published"
        runs.append(outcome.run_dir)
    (tmp_path / "ledger").write_text("investment_income = 90000\nexpenses = 9000\n")
    moved = json.loads(cli("diff", *runs, "--actuals", tmp_path / "ledger", "--json").out)
    assert (moved["counts"]["deaths"], moved["counts"]["surrenders"], moved["notes"]) == (1, 2, [])
    assert moved["sources"]["mortality"] == pytest.approx(-51_647.78, abs=0.01)
    assert moved["accounts"]["surplus"] == pytest.approx(-38_415.22, abs=0.01)
    assert "left the book on 2025-06-30" in cli("explain", runs[1], "P0").out


@pytest.mark.slow
def test_ended_rows_pass_every_gate_and_ignored_columns_reach_no_result(cli, tmp_path):
    policies = (
        f"{WITH_EXITS.strip()},given_reserve,premium,bonus,name,addr_town\n"
        f"A,{TERMS},,,,2800,500,Secret One,Secretville\n"
        f"B,{TERMS},2025-03-01,surrender,,2800,500,Secret Two,Secretville\n"
        "C,disability,,,,,,2025-03-01,other,7000,,,Secret Three,Secretville\n"
        "D,disability,,,,,,,,9000,,,Secret Four,Secretville\n"
    )
    more = f"{EVERYTHING}{BEST_ESTIMATE}forecast = true\n[treaties.half]\nquota = 0.5\n"
    more += "[model_points]\n[checks]\nsample = 'all'"
    outcome = run(project(tmp_path, policies, portfolio='ignore = ["name", "addr_*"]', more=more))
    figures = outcome.figures()
    assert (figures["failed_checks"], figures["reserve_given"], figures["policies"]) == (
        [],
        9000,
        2,
    )
    assert list(read(outcome.run_dir, "policy_reserves")["status"]) == [
        *("in_force", "ended", "ended", "given")
    ]
    assert cli("verify", outcome.run_dir, "--recompute").status == 0
    shown = [cli("explain", outcome.run_dir, "A").out]
    for path in outcome.run_dir.iterdir():
        is_table = path.suffix == ".parquet"
        shown.append(read(path.parent, path.stem).to_csv() if is_table else str(path.read_bytes()))
    assert not [text for text in shown if "Secret" in text]
