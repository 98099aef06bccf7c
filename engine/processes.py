"""Further processes, since the threads of one take turns at running Python.

A run has at most one for each core. The first may also import Great Expectations while
the book is valued, which takes as long as a whole small run. Nothing depends on any of them: if
one is not ready, or has died, its work is done here.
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
from concurrent.futures import BrokenExecutor, Future
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass
from importlib import import_module
from typing import Any, Generic, TypeVar

from loky import ProcessPoolExecutor
from loky.process_executor import ShutdownExecutorError

T = TypeVar("T")
SECONDS_WORTH_PROCESSES = 1.0
MOST_PROCESSES = 8
"""Each takes about 0.25 GiB. Any further cores are used by threads."""
ENVIRONMENT = {
    "OPENBLAS_NUM_THREADS": "1",
    # Otherwise Linux takes back each batch's memory, and clears it again for the next.
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
    "MALLOC_TRIM_THRESHOLD_": str(2**26),
}
_OWNER = os.getpid()
_starting, _running_python = threading.Lock(), threading.Lock()
_allowed = ContextVar("allowed", default=False)


class _Process:
    """It is ready once it has made its first call."""

    def __init__(self, first_call: Callable[[], None]) -> None:
        self.judges = first_call is _import_great_expectations
        self.pool: Any = ProcessPoolExecutor(
            1,
            initializer=_set_up,
            initargs=[os.getpid()],
            timeout=3600,
            env=ENVIRONMENT,
        )
        self.ready: Future[None] = self.pool.submit(first_call)


_processes: dict[int, _Process] = {}
"""By the core that each is for. They stay for the next run."""


@contextmanager
def with_more_processes(judging: bool = False) -> Iterator[None]:
    """Let the block use further processes. With `judging`, Great Expectations goes to the first.

    A program's own workers do without. One of a pool may not start any, another would wait for
    them before ending, and a fork cannot talk to those that it inherits.
    """
    allowed = os.getpid() == _OWNER and not multiprocessing.parent_process()
    if allowed and judging and "great_expectations" not in sys.modules and not _judge():
        _stop(0)
        _processes[0] = _Process(_import_great_expectations)
    token, has_ended_well = _allowed.set(allowed), False
    try:
        yield
        has_ended_well = True
    finally:
        _allowed.reset(token)
        for core, process in list(_processes.items()) if allowed else ():
            if not (has_ended_well and process.ready.done()):
                _stop(core)


@dataclass(frozen=True)
class Work(Generic[T]):
    call: Callable[[], T]
    calls_left: int
    """How many like it are still to come."""
    suits_threads: bool
    """Its arrays are large, so it runs little Python. Otherwise threads only hold each other up."""


def on_core(core: int, cores: int, work: Work[T]) -> T:
    """Make a call in that core's process if that is ready, and otherwise here.

    The processes are started once the calls that are left promise to take long enough.
    """
    if not _ready(core):
        with nullcontext() if work.suits_threads else _running_python:
            if not _ready(core):
                started, result = time.thread_time(), work.call()
                if (time.thread_time() - started) * work.calls_left > SECONDS_WORTH_PROCESSES:
                    _start(cores)
                return result
    return _in_process(core, _ready(core), work.call)


def _ready(core: int) -> _Process | None:
    process = _processes.get(core) if _allowed.get() else None
    return process if process and process.ready.done() else None


def _start(cores: int) -> None:
    with _starting:
        for core in range(min(cores, MOST_PROCESSES)) if _allowed.get() else ():
            if core not in _processes:
                _processes[core] = _Process(_import_tasks)


def with_great_expectations(call: Callable[[], T]) -> T:
    return _in_process(0, _judge() if _allowed.get() else None, call)


def _judge() -> _Process | None:
    process = _processes.get(0)
    return process if process and process.judges else None


def _in_process(core: int, process: _Process | None, call: Callable[[], T]) -> T:
    if process:
        try:
            result: T = process.pool.submit(call).result()
            return result
        except (BrokenExecutor, ShutdownExecutorError):
            _stop(core)
    return call()


def _stop(core: int) -> None:
    if process := _processes.pop(core, None):
        process.pool.shutdown(kill_workers=True)


def _import_tasks() -> None:
    import_module("..tasks.value.contracts", __package__)
    _keep_loaded()


def _import_great_expectations() -> None:
    from tqdm import tqdm

    from ..expectations import judge

    # Great Expectations uses tqdm, whose own lock is a semaphore of the system. If this process
    # were stopped while it had one, Python would warn the user of a leak.
    tqdm.set_lock(threading.RLock())
    judge.load()
    _keep_loaded()


def _keep_loaded() -> None:
    """Searching the libraries for garbage, or unloading them, would keep the user waiting."""
    gc.freeze()
    atexit.register(os._exit, 0)


def _set_up(parent: int) -> None:
    """Leave Ctrl-C to the run, and end with the run even if that is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(0)

    gc.set_threshold(200_000)  # as the command does, and for its reason
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform != "win32":  # where a parent's id outlives it, and the pool's timeout must do
        threading.Thread(target=watch, daemon=True).start()
