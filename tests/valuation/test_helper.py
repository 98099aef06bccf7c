"""The second process: it gives the run's own results, and its failures cost only time."""

import os
from functools import partial

import pandas as pd
import pytest
from projects import book, project, read, run

from lifereserve.valuation import helper, study


@pytest.fixture(autouse=True)
def no_helper_around():
    helper._stop()
    yield
    helper._stop()


def test_work_is_done_here_once_the_helper_has_died():
    helper.start()
    assert helper.ask(os.getpid) == helper._started[0].pid
    helper._started[0].kill()
    assert helper.ask(os.getpid) == os.getpid()


def test_an_error_in_the_helper_is_raised_here():
    helper.start()
    with pytest.raises(ValueError, match="invalid literal"):
        helper.ask(partial(int, "x"))


def test_a_large_book_gets_the_same_figures_from_the_helper(tmp_path, monkeypatch):
    config = project(tmp_path, book(60, joint=0.3, extras=True))
    alone = run(config)
    assert not helper._started
    monkeypatch.setattr(study, "LARGE", 0)
    helped = run(config)
    assert helper._started  # it would have been stopped had it failed at anything
    assert (helped.status, helped.run_dir != alone.run_dir) == ("published", True)
    for table in ("run_off", "interest_sensitivity", "mortality_sensitivity"):
        ours, theirs = (read(made.run_dir, table) for made in (helped, alone))
        pd.testing.assert_frame_equal(ours, theirs, check_exact=True)
