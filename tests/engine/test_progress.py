"""Progress in a terminal and in a log."""

import logging
import time

from lifereserve.engine import progress


def work_until(seen):
    with progress.progress("Working"):
        progress.counter(4, "files")(3)
        progress.counter(100, "rows")(50)  # within a file
        deadline = time.monotonic() + 30
        while not (text := seen()) and time.monotonic() < deadline:
            time.sleep(0.01)
    return text


def test_a_log_gets_plain_lines_with_the_outermost_count(monkeypatch, caplog, capsys):
    monkeypatch.setattr(progress, "REMIND_AFTER", 0.01)
    with caplog.at_level(logging.INFO, "lifereserve"):
        assert work_until(lambda: "Working (3 of 4 files, " in caplog.text)
    assert capsys.readouterr().err == ""


def test_a_terminal_gets_a_bar_that_is_wiped_at_the_end(monkeypatch, capsys):
    monkeypatch.setattr(progress, "BAR_AFTER", 0)
    monkeypatch.setattr(progress, "draws_bars", True)
    assert work_until(lambda: "3 of 4 files" in capsys.readouterr().err)
    assert capsys.readouterr().err.endswith(" \r")
