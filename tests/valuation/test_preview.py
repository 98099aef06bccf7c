"""`preview` gives a run's figures, with settings changed, and leaves nothing behind."""

import json
import logging
import subprocess
import sys

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from projects import BEST_ESTIMATE, EVERYTHING, book, project, run, snapshot

import lifereserve as lr
from lifereserve.readers.settings.changes import changed, parse_changes

ENDOWMENT = {"policy_id": "A", "product": "endowment", "entry_age": 35, "term": 35}


@pytest.mark.slow
def test_its_figures_are_those_of_a_run_with_the_change_written_out(cli, tmp_path):
    policies, more = (
        book(150, joint=0.2, extras=True).assign(branch="n"),
        EVERYTHING + BEST_ESTIMATE,
    )
    config = project(tmp_path / "a", policies, more=more)
    before = snapshot(tmp_path / "a")
    stored = lr.open_run(run(project(tmp_path / "b", policies, interest=0.02, more=more)).run_dir)

    frame = lr.preview(config, {"bases.*.interest": 0.02})
    theirs = stored.table("policy_reserves").sort_values("input_row", ignore_index=True)
    assert_frame_equal(frame, theirs, check_exact=True)

    status, out, err = cli("preview", config, "--set", "bases.main.interest=0.02", "--json")
    ours, figures = json.loads(out), stored.figures()
    assert (status, ours.pop("status")) == (0, "unchecked") and "no gate has checked" in err
    assert ours.pop("before")["reserve_exact"] < ours["reserve_exact"]
    assert ours == {key: figures[key] for key in ours}
    assert {"best_estimate", "reserve_booked", "reserve_f", "reconciliation"} <= set(ours)
    assert snapshot(tmp_path / "a") == before


@pytest.mark.slow
def test_the_command_shows_both_totals_and_the_change(cli, tmp_path):
    rows = pd.DataFrame([ENDOWMENT | {"duration": 9, "sum_insured": 1000}])
    config = project(tmp_path, rows, interest=0.03)
    out = cli("preview", config, "--set", "bases.*.interest=0.025").out
    old, new, change, _ = next(x for x in out.splitlines() if "Net reserve" in x).split()[-4:]
    assert round(float(new), 1) == 197.4  # Jecklin and Zimmermann's table
    assert float(change) == pytest.approx(float(new) - float(old), abs=0.011) and float(change) > 0
    assert "Unchecked" in out and "change" not in cli("preview", config).out


@pytest.mark.slow
def test_a_frame_takes_the_place_of_the_portfolio_and_of_its_layout(tmp_path, caplog):
    layout = 'columns = { term = "Dauer", premium = "Beitrag" }\nfilter = { Sparte = "L" }'
    config = project(tmp_path, None, portfolio=layout, more='[report]\nby = "Sparte"')
    rows = [ENDOWMENT | {"issue_date": "2016-12-31", "sum_insured": 1000, "bonus": 0}]
    with caplog.at_level(logging.INFO, "lifereserve"):
        frames = [
            lr.preview(config, policies=pd.DataFrame(rows, index=["x"]), date=day)
            for day in (None, "2031-12-31")
        ]
    assert [round(frame.reserve_exact["x"], 1) for frame in frames] == [197.4, 345.3]
    assert "reserve_bonus" in frames[0] and "no gate has checked" in caplog.text


@pytest.mark.parametrize(
    ("change", "says"),
    [
        ("bases.mian.interest=0.02", "[bases] has no 'mian'; did you mean 'main'"),
        ("bases.*.intrest=0.02", "as changed, bases.main.intrest: unknown key; did you mean"),
        ("bases.*.interest=2.5", "write 0.025"),
        ("curves.*.rate=0.01", "* matches nothing"),
        ("valuation_date.year=2020", "with no settings inside it"),
        ("interest", "write a setting as KEY=VALUE"),
        ("bases..interest=1", "write a setting as KEY=VALUE"),
        ("booking.reserve=zillmer", "needs `expenses` on a basis"),
    ],
)
def test_a_bad_change_is_named(cli, tmp_path, change, says):
    status, _, err = cli("preview", project(tmp_path), "--set", change)
    assert status == 2 and says in err


def test_changes_are_made_in_order_and_a_name_may_be_quoted():
    given = {"bases": {"1.75": {"interest": 1}, "b": {"interest": 2, "factor": 3}}}
    changes = parse_changes(["bases.*.interest=5", 'bases."1.75".interest=[6]', "a.b=x=y"], "")
    assert changed(given, changes | {"bases.*.factor": None}) == {
        "bases": {"1.75": {"interest": [6]}, "b": {"interest": 5}},
        "a": {"b": "x=y"},
    }
    assert given["bases"]["b"] == {"interest": 2, "factor": 3}


@pytest.mark.slow
@pytest.mark.parametrize("more", ["", "surrender_deduction = 0\n" + BEST_ESTIMATE])
def test_it_imports_no_more_than_it_needs(tmp_path, more):
    script = (
        "import sys; from lifereserve.cli.main import main; main(sys.argv[1:]); print(*sys.modules)"
    )
    command = [sys.executable, "-c", script, "preview", project(tmp_path, more=more)]
    loaded = set(subprocess.check_output(command, text=True, cwd=tmp_path).split())
    assert not loaded & {"great_expectations", "prefect", "matplotlib"}
    assert ("numba" in loaded) == bool(more)


@pytest.mark.slow
def test_a_default_keeps_its_unit_beside_a_frame(tmp_path):
    layout = 'defaults = { term = 420 }\nunits = { term = "months", sum_insured = "cents" }'
    row = {"policy_id": "A", "product": "endowment", "entry_age": 35, "duration": 9}
    policies = pd.DataFrame([row | {"sum_insured": 1000}])
    valued = lr.preview(project(tmp_path, None, portfolio=layout), policies=policies)
    assert round(valued.reserve_exact[0], 1) == 197.4


def test_the_parts_of_the_booked_reserve_stay_under_it(cli, tmp_path):
    config = project(tmp_path, more='[booking]\nfloor = "zero"\nreference_rate = 0.01')
    changes = "--set", "booking.reference_rate=0.015", "--set", "booking.floor=none"
    labels = [line[:31].rstrip() for line in cli("preview", config, *changes).out.splitlines()]
    assert labels[labels.index("  Booked reserve") + 1 :][:2] == [
        "    of which added by the floor",
        "    of which interest reserve",
    ]
