"""The decorators `@flow` and `@task`, which decide how a step of a run is carried out.

By default a flow or a task is a plain function call, so `run --direct` never imports Prefect.
Within `carried_out_by`, Prefect also records each call, or a Dask worker does the work.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import partial, update_wrapper, wraps
from typing import Any, Generic, ParamSpec, TypeVar

from ..readers.errors import InputError
from .progress import counter, progress

P = ParamSpec("P")
T = TypeVar("T")
Send = Callable[[Callable[[], Any]], Any]
"""Has another process make a call, and gives its result."""
MOST_FAULTS = 100
MOST_AT_ONCE = 256


class Runner:
    """Makes each call and records nothing. `function` and `subject` say what the call is."""

    flow_run_id: str | None = None

    def flow(self, function: Callable[..., T], call: Callable[[], T]) -> T:
        return call()

    def task(self, function: Callable[..., T], subject: str, call: Callable[[], T]) -> T:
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

    def map(self, *arguments: Any) -> list[T]:
        """Run the task for each item of the last argument. On a cluster they run side by side."""
        *shared, subjects = arguments
        at_once = min(len(subjects), MOST_AT_ONCE) if _send.get() and not self.local else 1
        with progress(self.says if subjects else ""):
            advance = counter(len(subjects) if self.says else 0, "done")

            def run(subject: object) -> T:
                result = self._run(str(subject), *shared, subject)
                advance(1)
                return result

            return try_all([partial(run, subject) for subject in subjects], at_once)

    def _run(self, subject: str, /, *arguments: Any, **keywords: Any) -> T:
        call = partial(_call, self, arguments, keywords)
        if (send := _send.get()) and not self.local:
            call = partial(send, call)
        return _runner.get().task(self.function, subject, call)


def _call(called: Task[..., T], arguments: Sequence[Any], keywords: Mapping[str, Any]) -> T:
    try:
        return called.function(*arguments, **keywords)
    except RuntimeError as error:
        if str(error) == "Query interrupted":  # what DuckDB makes of a signal during a query
            raise KeyboardInterrupt from None
        raise


def try_all(calls: Sequence[Callable[[], T]], at_once: int = 1) -> list[T]:
    """Make every call, even after one has met bad input, so that all faults are listed together."""

    def attempt(call: Callable[[], T]) -> T | InputError:
        try:
            return call()
        except InputError as error:
            return error

    if at_once <= 1:
        outcomes = list(map(attempt, calls))
    else:
        pool = ThreadPoolExecutor(at_once)
        try:
            futures = [pool.submit(copy_context().run, attempt, call) for call in calls]
            outcomes = [future.result() for future in futures]
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
    if faults := [f for error in outcomes if isinstance(error, InputError) for f in error.faults]:
        raise InputError(*list(dict.fromkeys(faults))[:MOST_FAULTS])
    return [outcome for outcome in outcomes if not isinstance(outcome, InputError)]
