"""Telling a failure of Prefect from a failure of the valuation, since only the first may pass."""

from collections.abc import Iterator
from contextlib import contextmanager

from prefect.exceptions import CancelledRun

from ...readers.errors import RunError

NOT_RECORDED = "Prefect could not record the run"
"""By these words in a failed run's state, `serve` knows that it should repeat the run."""


@contextmanager
def recording() -> Iterator[None]:
    """For a block in which any error is Prefect's own."""
    try:
        yield
    except CancelledRun:
        raise
    except Exception as error:
        raise RunError(
            f"{NOT_RECORDED} ({type(error).__name__}); see that its server is up, and run again"
        ) from error
