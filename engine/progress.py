"""Progress for the person waiting: a line as a task starts, and more while it lasts.

A terminal gets a bar under that line. Logs and pipes get another line every ten seconds.

tqdm redraws a bar only when it is told to. Most steps are one long query that tells it nothing, so
a thread keeps the time.
"""

import logging
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from contextvars import ContextVar, copy_context
from dataclasses import dataclass, field

log = logging.getLogger("lifereserve")
detail = log.getChild("detail")
"""What each task found. Prefect shows it, and the terminal does not. Neither log quotes a cell."""
REMIND_AFTER = 10.0
BAR_AFTER = 1.0
draws_bars = False
"""Set by the command line, if it writes to a terminal."""


@dataclass
class _Step:
    doing: str
    done: int = 0
    total: int = 0
    unit: str = ""
    started: float = field(default_factory=time.monotonic)
    ended: threading.Event = field(default_factory=threading.Event)

    @property
    def count(self) -> str:
        return f"{self.done:,} of {self.total:,} {self.unit}, " if self.total else ""

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.started


_step = ContextVar[_Step | None]("step", default=None)


@contextmanager
def progress(doing: str) -> Iterator[None]:
    """A step within another one says nothing of its own."""
    if not doing or _step.get():
        yield
        return
    log.info("%s", doing)
    step = _Step(doing)
    token = _step.set(step)
    # The context says which flow run and task run a line belongs to.
    threading.Thread(target=copy_context().run, args=[_remind, step], daemon=True).start()
    drawing = threading.Thread(target=_draw, args=[step], daemon=True)
    if draws_bars:
        drawing.start()
    try:
        yield
    finally:
        step.ended.set()
        _step.reset(token)
        if drawing.is_alive():
            drawing.join()  # so that the bar is gone before the next line
        log.debug("%s took %.2f s", doing, step.seconds)


def counter(total: int, unit: str) -> Callable[[int], None]:
    """A function that adds to the step's count, unless something further out is counted."""
    step = _step.get()
    if step is None or step.total or total < 2:
        return lambda _: None
    step.total, step.unit = total, unit

    def advance(more: int) -> None:
        step.done += more

    return advance


def above_the_bar() -> AbstractContextManager[None]:
    """For a block that prints lines."""
    if not draws_bars:
        return nullcontext()
    from tqdm import tqdm

    return tqdm.external_write_mode(sys.stderr)


def _remind(step: _Step) -> None:
    while not step.ended.wait(REMIND_AFTER):
        listener = detail if draws_bars else log
        listener.info("%s (%s%.0f s so far)", step.doing, step.count, step.seconds)


def _draw(step: _Step) -> None:
    # With tqdm's own `delay`, a warning in the first second would leave a bar on the screen.
    if step.ended.wait(BAR_AFTER):
        return
    from tqdm import tqdm

    with suppress(OSError), tqdm(leave=False, dynamic_ncols=True, bar_format="{desc}") as bar:
        while not step.ended.is_set():
            bar.n, bar.total = step.done, step.total or None
            bar.bar_format = "  {bar:30} {desc}" if step.total else "  {desc}"
            bar.set_description_str(f"{step.count}{step.seconds:.0f} s so far")
            step.ended.wait(0.2)
