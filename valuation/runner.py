"""How stages and steps are carried out. This runner calls them; Prefect's also records them."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar

from ..readers.errors import InputError

T = TypeVar("T")
MOST_FAULTS = 100


class Runner:
    flow_run_id: str | None = None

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


DIRECT = Runner()
