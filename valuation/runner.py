"""How stages and steps are carried out. This runner calls them; Prefect's also records them."""

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from functools import partial
from typing import Any, TypeVar

from ..readers.errors import InputError

T = TypeVar("T")
MOST_FAULTS = 100
MOST_AT_ONCE = 256


class Runner:
    flow_run_id: str | None = None
    send: Callable[[Callable[[], Any]], Any] | None = None
    """If set, it has another process do some work."""

    def stage(self, name: str, work: Callable[[], T]) -> T:
        return work()

    def step(self, kind: str, work: Callable[[], T], subject: str = "") -> T:
        """One step of a kind, such as `read table`, on a subject, such as the table's name."""
        try:
            return work()
        except RuntimeError as error:
            if str(error) == "Query interrupted":  # what DuckDB makes of a signal during a query
                raise KeyboardInterrupt from None
            raise

    def each(self, kind: str, works: Mapping[str, Callable[[], T]], at_once: int = 1) -> list[T]:
        """A step for each subject. All are tried, so that their faults are listed together."""

        def attempt(subject: str) -> T | InputError:
            try:
                return self.step(kind, works[subject], subject)
            except InputError as error:
                return error

        if at_once == 1:
            outcomes = list(map(attempt, works))
        else:
            pool = ThreadPoolExecutor(at_once)
            try:
                futures = [pool.submit(copy_context().run, attempt, subject) for subject in works]
                outcomes = [future.result() for future in futures]
            finally:
                pool.shutdown(wait=False, cancel_futures=True)
        if faults := [f for o in outcomes if isinstance(o, InputError) for f in o.faults]:
            raise InputError(*list(dict.fromkeys(faults))[:MOST_FAULTS])
        return [outcome for outcome in outcomes if not isinstance(outcome, InputError)]

    def spread(self, kind: str, works: Mapping[str, Callable[[], T]]) -> list[T]:
        """`each`, for work that needs only the job's folder, so that a cluster can take it."""
        if not (send := self.send):
            return self.each(kind, works)
        sent = {subject: partial(send, work) for subject, work in works.items()}
        return self.each(kind, sent, min(max(len(works), 1), MOST_AT_ONCE))

    def anywhere(self, kind: str, work: Callable[..., T], *arguments: object) -> T:
        """One such step."""
        return self.spread(kind, {"": partial(work, *arguments)})[0]


@contextmanager
def meanwhile(work: Callable[[], T]) -> Iterator[Future[T]]:
    """Do some work beside the block's, so that NumPy's one thread leaves no core idle."""
    with ThreadPoolExecutor(1) as pool:
        yield pool.submit(copy_context().run, work)


DIRECT = Runner()
