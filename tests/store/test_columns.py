"""A portfolio's further columns may have any name, and change no figure."""

import json
import re

import pandas as pd
import pytest
from books import ROOT
from projects import BEST_ESTIMATE, EVERYTHING, book, project

import lifereserve as lr
from lifereserve.readers.limits import COLUMNS as MOST_COLUMNS
from lifereserve.readers.portfolio.columns import COLUMNS

pytestmark = pytest.mark.slow

DUCKDBS = {"rowid", "filename", "file_row_number", "file_index", "segment_1", "c0", "c1"}
SEGMENTS = ["insured", "in_domain", "segment_1", "line", "part", "cells", "segments", "present"]
NO_SQL = r"--.*|\{%.*?%\}|\{\{.*?\}\}"
"""Comments, and the templates' own names."""


def words_of_our_sql():
    """Those of the templates, and of the queries written in Python."""
    texts = [re.sub(NO_SQL, "", path.read_text("utf-8")) for path in ROOT.glob("sql/**/*.sql")]
    for path in (p for marker in ROOT.glob("*/__init__.py") for p in marker.parent.rglob("*.py")):
        texts += re.findall(r'"[^"\n]*\b(?:select|from|as) [^"\n]*"', path.read_text("utf-8"))
    return {word for text in texts for word in re.findall(r"\b[a-z][a-z0-9_]+", text)}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """Two dates of one book: first with only a branch, and then with a column for every word."""
    policies = book(30, joint=0.2, extras=True, end_age=70)
    policies["Charged"] = 1000
    names = sorted((words_of_our_sql() | DUCKDBS | {*SEGMENTS}) - {*COLUMNS, "charged"})
    assert {"insured", "in_domain", "total"} < set(names) and len(names) < MOST_COLUMNS - 50
    headers = dict.fromkeys(sorted({*COLUMNS} - {*policies}), "") | {"premium": "Charged"}
    made = []
    for carried in (["branch"], names):
        cells = pd.DataFrame(dict.fromkeys(carried, policies.index % 2 + 7))
        by = json.dumps([name for name in (*SEGMENTS, "branch") if name in carried][:8])
        config = project(
            tmp_path_factory.mktemp("columns"),
            policies.join(cells),
            portfolio="\n".join(f'columns.{name} = "{x}"' for name, x in headers.items()),
            more=f"{EVERYTHING}{BEST_ESTIMATE}[report]\nby = {by}",
        )
        accept = {"unchanged": "One extract serves twice", "premiums": "They are made up"}
        dates = "2025-12-31", "2026-03-31"
        outcomes = [lr.run(config, date, direct=True, accept=accept) for date in dates]
        assert [outcome.status for outcome in outcomes] == ["published"] * 2
        made.append([lr.open_run(outcome.run_dir) for outcome in outcomes])
    return made


def test_every_table_has_the_same_figures(runs):
    (_, plain), (_, wide) = runs
    for name in set(plain.tables) - {"second_opinion"}:
        expected = plain.table(name).drop(columns="branch", errors="ignore")
        pd.testing.assert_frame_equal(wide.table(name)[list(expected)], expected, obj=name)
    assert wide.figures()["outside_domain"] == plain.figures()["outside_domain"]


def test_the_movement_and_an_explanation_are_the_same(runs):
    plain, wide = runs
    expected, movement = plain[0].diff(plain[1], "branch"), wide[0].diff(wide[1], SEGMENTS)
    assert [segment["movements"] for segment in movement["segments"]] == [
        segment["movements"] for segment in expected["segments"]
    ]
    policy = plain[0].table("policy_reserves").policy_id[0]
    first, second = (run.explain(policy).partition("\nContract")[2] for run, _ in runs)
    assert first == second != ""


def test_such_a_run_recomputes(runs):
    assert runs[1][0].verify(recompute=True)
