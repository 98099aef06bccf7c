"""The decorators `@flow` and `@task`, which decide how a step of a run is carried out.

By default a flow or a task is a plain function call, so `run --direct` never imports Prefect.
Within `carried_out_by`, Prefect also records each call, or a Dask worker does the work. Within
`side_by_side`, tasks share the machine's cores.
"""

from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial, update_wrapper, wraps
from math import ceil
from typing import Any, Generic, ParamSpec, TypeVar

from ..readers.errors import InputError
from .processes import Work, on_core
from .progress import counter, progress
from .threads import MOST_AT_ONCE, current_block, side_by_side, stop_if_asked

P = ParamSpec("P")
T = TypeVar("T")
R = TypeVar("R")
Send = Callable[[str, str, Callable[[], Any]], Any]
"""Has another process make a call of a task on a subject, and gives its result."""
MOST_FAULTS = 100
LARGE_BATCH = 2_000
LARGE_LOT, SMALL_LOT = 4, 32
"""The most batches in a lot, if they are large and if they are small."""
CORES_OF_A_CLUSTER = 16
"""Lots are cut as for so many, and twice as many are under way at a time."""


class Runner:
    """Makes each call and records nothing. `function` and `subject` say what the call is."""

    flow_run_id: str | None = None

    def flow(self, function: Callable[..., T], call: Callable[[], T]) -> T:
        return call()

    def task(self, function: Callable[..., Any], subject: str, call: Callable[[], T]) -> T:
        return call()


DIRECT = Runner()
_runner = ContextVar("runner", default=DIRECT)
_send = ContextVar[Send | None]("send", default=None)


@contextmanager
def carried_out_by(runner: Runner | None = None, send: Send | None = None) -> Iterator[None]:
    """Give the block's flows and tasks another runner, or a cluster to send their work to."""
    runner_token, send_token = _runner.set(runner or _runner.get()), _send.set(send)
    try:
        yield
    finally:
        _runner.reset(runner_token)
        _send.reset(send_token)


def flow_run_id() -> str | None:
    return _runner.get().flow_run_id


def flow(function: Callable[P, T]) -> Callable[P, T]:
    """Mark a stage of a run, which Prefect shows as a subflow."""

    @wraps(function)
    def call(*arguments: P.args, **keywords: P.kwargs) -> T:
        return _runner.get().flow(function, partial(function, *arguments, **keywords))

    return call


def task(says: str = "", local: bool = False) -> Callable[[Callable[P, T]], "Task[P, T]"]:
    """Mark a step of a run. `says` is its line of progress, and a `local` one never goes to Dask.

    Any other may run twice, if a worker dies. It takes what it needs from its arguments and the
    job's folder, and either returns its result or leaves a table there.
    """
    return lambda function: Task(function, says, local)


class Task(Generic[P, T]):
    def __init__(self, function: Callable[P, T], says: str, local: bool) -> None:
        self.function, self.says, self.local = function, says, local
        update_wrapper(self, function)

    def __reduce__(self) -> str:
        """A worker finds a task by its name."""
        return self.function.__name__

    def __call__(self, *arguments: P.args, **keywords: P.kwargs) -> T:
        with progress(self.says):
            return self._run("", *arguments, **keywords)

    def submit(self, *arguments: P.args, **keywords: P.kwargs) -> Future[T]:
        """Start the task beside the caller. The block `side_by_side` waits for it at its end."""
        block, call = current_block(), partial(self, *arguments, **keywords)
        assert block, "a task is submitted within `side_by_side`"
        future = block.start(call) if block.cores > 1 or _send.get() else _made(call)
        block.submitted.append(future)
        return future

    def map(self, *arguments: Any) -> list[T]:
        """Run the task for each item of the last argument.

        On a cluster they run side by side. Here they take turns, since DuckDB gives each of them
        every core and all the memory that it may have.
        """
        *shared, subjects = arguments
        at_once = MOST_AT_ONCE if self._is_sent else 1
        with progress(self.says if subjects else ""):
            advance = counter(len(subjects) if self.says else 0, "done")

            def run(subject: object) -> T:
                result = self._run(str(subject), *shared, subject)
                advance(1)
                return result

            return try_all([partial(run, subject) for subject in subjects], at_once)

    def map_batches(self, *arguments: Any, size: int = 0) -> Iterator[T]:
        """Run a task that needs no database for each batch of the last argument, on every core.

        One task run takes a lot of several batches, in any process. The results come batch by batch
        and in order, so no sum of them depends on the lots or on the cores. `size` is the cells or
        bytes in all, if the work on them is done outside Python.
        """
        *shared, batches = arguments
        block = current_block()
        if not block:
            return (_call(self, [*shared, batch], {}) for batch in batches)
        cores = CORES_OF_A_CLUSTER if self._is_sent else block.cores
        are_large = size >= LARGE_BATCH * len(batches)
        in_a_lot = min(ceil(len(batches) / (2 * cores)), LARGE_LOT if are_large else SMALL_LOT) or 1

        def run(first: int) -> list[T]:
            lot = batches[first : first + in_a_lot]
            subject = f"{first + 1} to {first + len(lot)} of {len(batches)}"
            call = partial(_call_for_each, self, shared, lot)
            if self._is_sent:
                return self._recorded(subject, call)
            with block.core() as core:
                lots_left = (len(batches) - first) // in_a_lot * (cores > 1)
                work = Work(call, lots_left, suits_threads=are_large)
                return self._recorded(subject, partial(on_core, core, cores, work))

        calls = [partial(run, first) for first in range(0, len(batches), in_a_lot)]
        return (result for lot in _in_order(calls, 2 * cores) for result in lot)

    @property
    def _is_sent(self) -> bool:
        return _send.get() is not None and not self.local

    def _run(self, subject: str, /, *arguments: Any, **keywords: Any) -> T:
        return self._recorded(subject, partial(_call, self, arguments, keywords))

    def _recorded(self, subject: str, call: Callable[[], R]) -> R:
        stop_if_asked()
        if (send := _send.get()) and not self.local:
            call = partial(send, self.function.__name__, subject, call)
        return _runner.get().task(self.function, subject, call)


def _call(called: Task[..., T], arguments: Sequence[Any], keywords: Mapping[str, Any]) -> T:
    try:
        return called.function(*arguments, **keywords)
    except RuntimeError as error:
        if str(error) == "Query interrupted":  # what DuckDB makes of a signal during a query
            raise KeyboardInterrupt from None
        raise


def _call_for_each(called: Task[..., T], shared: Sequence[Any], lot: Sequence[Any]) -> list[T]:
    return [called.function(*shared, batch) for batch in lot]


def _made(call: Callable[[], T]) -> Future[T]:
    future = Future[T]()
    future.set_result(call())
    return future


def _in_order(calls: Sequence[Callable[[], T]], at_once: int) -> Iterator[T]:
    """The calls' results. The current block starts none more than `at_once` ahead of its turn."""
    block, started = current_block(), deque[Future[T]]()
    assert block
    for call in calls:
        if len(started) == at_once:
            yield started.popleft().result()
        started.append(block.start(call))
    while started:
        yield started.popleft().result()


def try_all(calls: Sequence[Callable[[], T]], at_once: int = 1) -> list[T]:
    """Make every call, even after one has met bad input, so that all faults are listed together."""

    def attempt(call: Callable[[], T]) -> T | InputError:
        try:
            return call()
        except InputError as error:
            return error

    if min(at_once, len(calls)) <= 1:
        outcomes = list(map(attempt, calls))
    else:
        with side_by_side():
            outcomes = list(_in_order([partial(attempt, call) for call in calls], at_once))
    if faults := [f for error in outcomes if isinstance(error, InputError) for f in error.faults]:
        raise InputError(*list(dict.fromkeys(faults))[:MOST_FAULTS])
    return [outcome for outcome in outcomes if not isinstance(outcome, InputError)]
