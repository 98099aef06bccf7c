import errno
import os
import sys
from threading import Event

import pytest

from lifereserve.store import layout

pytestmark = pytest.mark.skipif(
    sys.platform != "linux", reason="other systems flush only at the end"
)


def test_a_write_that_fails_in_the_background_stops_the_step(tmp_path, monkeypatch):
    tried = Event()

    def fail(_):
        tried.set()
        raise OSError(errno.EIO, "the disk failed")

    monkeypatch.setattr(os, "fsync", fail)
    monkeypatch.setattr(layout, "FLUSH_EVERY", 0.001)
    with pytest.raises(OSError, match="the disk failed"), layout.flushing(tmp_path / "late"):
        (tmp_path / "late").write_text("rows")
        assert tried.wait(60)


def test_the_error_of_a_step_that_wrote_nothing_is_the_one_raised(tmp_path):
    with pytest.raises(ZeroDivisionError), layout.flushing(tmp_path / "never"):
        raise ZeroDivisionError
