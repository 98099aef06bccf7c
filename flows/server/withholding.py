"""Errors pass through Prefect without their cells, and are whole again on the other side."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from ...readers.errors import printable, without_cells

_whole = ContextVar[list[Exception] | None]("whole", default=None)


@contextmanager
def withheld() -> Iterator[None]:
    """For the body of a flow or a task, whose error Prefect would record.

    The whole error goes to the `restored` block around it. A scheduled run has none, and writes
    the error to its own terminal.
    """
    try:
        yield
    except Exception as error:
        if (kept := _whole.get()) is not None:
            kept.append(error)
        elif sys.stderr:
            # Not by `print` or a logger, either of which Prefect can be set to record.
            sys.stderr.writelines(f"error: {printable(line)}\n" for line in str(error).split("\n"))
        raise without_cells(error).with_traceback(error.__traceback__) from None


@contextmanager
def restored() -> Iterator[None]:
    """For the call of a flow or a task. It raises the whole error in place of the `withheld`."""
    kept: list[Exception] = []
    token = _whole.set(kept)
    try:
        yield
    except Exception:
        if not kept:
            raise
        raise kept[0] from kept[0].__cause__
    finally:
        _whole.reset(token)
