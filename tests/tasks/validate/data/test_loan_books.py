"""Short loans and scheduled premiums raise no false alarm against the previous run."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from projects import ingested, project

from lifereserve.benchmarks.false_alarms import Unpublished, alarms
from lifereserve.flows.value import value_each_policy
from lifereserve.readers.settings.results import CheckSettings
from lifereserve.tasks.value.summary import summarise

pytestmark = pytest.mark.slow

BEFORE, NOW = date(2024, 12, 31), date(2025, 12, 31)
SETTINGS = """\
[booking]
due_today = "unpaid"
[products.loan]
death = { loan_interest = 0.08, repayments = 12 }
[products.stepped]
death = 1
premiums = [1, 2, 4, 8]
"""


def loans(day):
    """Those in force of a steady book, in which a loan of up to three years starts every day."""
    issued = pd.date_range("2021-01-01", day)
    term = 6 + np.arange(len(issued)) * 7 % 31
    ends = pd.DatetimeIndex(
        [x + pd.DateOffset(months=n) for x, n in zip(issued, term, strict=True)]
    )
    columns = {"policy_id": range(len(issued)), "issue_date": issued.date, "term": term}
    rows = pd.DataFrame(columns)[ends >= pd.Timestamp(day)]
    return rows.assign(product="loan", entry_age=45, premium_term=1, sum_insured=10_000)


def stepped(premium):
    rows = {"policy_id": list("abcde"), "product": "stepped", "entry_age": 30, "term": 120}
    return pd.DataFrame(rows).assign(issue_date="2023-05-01", premium=premium, sum_insured=50_000)


def valued(folder, day, rows):
    units = 'units = { term = "months", premium_term = "months" }'
    job = ingested(project(folder, rows, portfolio=units, more=SETTINGS), str(day))
    value_each_policy(job)
    summarise(job)
    return job


def alarms_between(folder, before, now):
    previous = Unpublished(valued(folder / "before", BEFORE, before), folder)
    return " ".join(alarms(valued(folder / "now", NOW, now), previous, CheckSettings()))


def test_new_loans_may_replace_those_that_have_run_off(tmp_path):
    assert alarms_between(tmp_path, loans(BEFORE), loans(NOW)) == ""


def test_a_closed_book_of_loans_may_run_off(tmp_path):
    assert alarms_between(tmp_path, loans(BEFORE), loans(NOW).query("issue_date <= @BEFORE")) == ""


def test_loans_that_are_listed_twice_are_still_noticed(tmp_path):
    twice = pd.concat([loans(NOW), loans(NOW).eval("policy_id = policy_id + 10_000")])
    assert "the whole book has moved more" in alarms_between(tmp_path, loans(BEFORE), twice)


@pytest.mark.parametrize(("premium", "changed"), [(400, False), (200, True)])
def test_a_premium_is_held_against_its_schedule(tmp_path, premium, changed):
    found = alarms_between(tmp_path, stepped(200), stepped(premium))
    assert ("`premium` has changed" in found, bool(found)) == (changed, changed)


def test_a_first_term_in_months_changes_no_other_term(tmp_path):
    now = stepped(400)
    now.loc[0, "term"] = 121
    assert alarms_between(tmp_path, stepped(200), now) == ""
