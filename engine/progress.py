"""Progress for the person waiting: a line as a task starts, and more while it lasts."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import copy_context

log = logging.getLogger("lifereserve")
detail = log.getChild("detail")
"""What each task found. Prefect shows it with the task run; the terminal does not."""
REMIND_AFTER = 10.0


@contextmanager
def progress(doing: str) -> Iterator[None]:
    if not doing:
        yield
        return
    log.info("%s", doing)
    started, done = time.monotonic(), threading.Event()

    def remind() -> None:
        while not done.wait(REMIND_AFTER):
            log.info("%s (%.0f s so far)", doing, time.monotonic() - started)

    # The context says which flow run and task run a line belongs to.
    threading.Thread(target=copy_context().run, args=[remind], daemon=True).start()
    try:
        yield
    finally:
        done.set()
        log.debug("%s took %.2f s", doing, time.monotonic() - started)
