"""A second process in which Great Expectations is imported while the book is valued.

That import takes as long as a whole small run, and a thread would hold up the run's own Python.
"""

import atexit
import gc
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

from loky import ProcessPoolExecutor

from ..expectations import judge

T = TypeVar("T")
_OWNER = os.getpid()


@cache
def _pool() -> Any:
    return ProcessPoolExecutor(1, initializer=_follow, initargs=[os.getpid()], timeout=3600)


def _in_main_process() -> bool:
    """A program's workers do without a second process. One of a pool may not start any, another
    would wait for it before ending, and a fork cannot talk to the one that it inherits.
    """
    return os.getpid() == _OWNER and not multiprocessing.parent_process()


@contextmanager
def importing_great_expectations() -> Iterator[None]:
    """The process stays for the next run, unless this one leaves it busy."""
    if "great_expectations" in sys.modules or not _in_main_process():
        yield
        return
    idle, imported = False, _pool().submit(_import)
    try:
        yield
        idle = imported.done()
    finally:
        if not idle:
            _stop()


def with_great_expectations(call: Callable[[], T]) -> T:
    """Make a call in the second process. Without one, or if it has died, make it here."""
    if _pool.cache_info().currsize and _in_main_process():
        try:
            result: T = _pool().submit(call).result()
            return result
        except BrokenExecutor:
            _stop()
    return call()


def _stop() -> None:
    if _pool.cache_info().currsize:
        _pool().shutdown(kill_workers=True)
        _pool.cache_clear()


def _import() -> None:
    from tqdm import tqdm

    gc.set_threshold(200_000)  # as the command does, and for its reason
    # Great Expectations uses tqdm, whose own lock is a semaphore of the system. If this process
    # were stopped while it had one, Python would warn the user of a leak.
    tqdm.set_lock(threading.RLock())
    judge.load()
    atexit.register(os._exit, 0)  # unloading it in good order would keep the user waiting


def _follow(parent: int) -> None:
    """Leave Ctrl-C to the run, and end with the run even if that is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform != "win32":  # where a parent's id outlives it, and the pool's timeout must do
        threading.Thread(target=watch, daemon=True).start()
