"""Stores that release 0.3.0 wrote. The figures here are those that it printed."""

import json
import re
import zipfile

import pytest
from books import ROOT
from projects import run

from lifereserve.data import examples

pytestmark = pytest.mark.slow
IDENTICAL = "Recomputed from the stored inputs: every figure is identical.\n"


def unpacked(name, folder):
    with zipfile.ZipFile(ROOT / "tests" / "fixtures" / f"store-format-2-{name}.zip") as archive:
        archive.extractall(folder)
    return sorted(folder.glob("runs/*"))


def test_a_signed_run_of_the_insurer_recomputes_and_serves_as_the_previous_run(cli, tmp_path):
    """It has every fiftieth contract of `init --insurer`, and a risk margin."""
    (december,) = unpacked("insurer", tmp_path / "store")
    assert "signed" in cli("runs", tmp_path / "store").out
    assert cli("verify", december, "--recompute").out.endswith(IDENTICAL)
    assert cli("export", december, tmp_path / "run.xlsx").status == 0

    files = examples.insurer()
    header, *rows = files["extracts/2026-01.csv"].splitlines(keepends=True)
    rows = [row for row in rows if int(re.match(rb"\d+", row)[0]) % 50 == 0]
    files["extracts/2026-01.csv"] = header + b"".join(rows)
    files["extracts/2026-01.totals"] = b"rows = %d" % len(rows)
    for name, content in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(content)
    january = run(tmp_path / "valuation.toml", "2026-01-31")
    figures = january.figures()
    assert (figures["status"], figures["previous_run"]) == ("published", december.name)
    assert figures["warnings"] == []
    moved = json.loads(cli("diff", december, january.run_dir, "--json").out)
    assert moved["old"]["reserve_booked"] == 2_834_370.384156
    assert {m["lines"]["unexplained"] for m in moved["movements"].values()} == {0}


def test_runs_that_left_questions_open_keep_their_meaning(cli, tmp_path):
    december, january = unpacked("open-questions", tmp_path)
    for run_dir in (december, january):
        answer = cli("verify", run_dir, "--recompute")
        assert (answer.status, answer.out.endswith(IDENTICAL)) == (0, True)
        for doubt in ("Paid-up", "cents", "gamma_paid_up", "surrender_deduction", "for nothing"):
            assert re.search(f"in doubt: .*{doubt}", answer.out)
    assert "in force" in cli("explain", december, "E2").out  # whose `exit_date` was only carried
    assert cli("export", december, tmp_path / "run.xlsx").status == 0
    moved = json.loads(cli("diff", december, january, "--json").out)
    estimates = moved["old"]["best_estimate"], moved["new"]["best_estimate"]
    assert estimates == (139_891.333452, 202_777.310152)
    assert {m["lines"]["unexplained"] for m in moved["movements"].values()} == {0}
