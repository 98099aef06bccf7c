"""The runner that makes each stage of a run a subflow, and each of its steps a task run."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from prefect import State, flow
from prefect.runtime import flow_run
from prefect.states import Failed

from ..store.runs import name_failed
from ..tasks.steps import as_task
from ..valuation.runner import Runner
from ..valuation.suites import Check

T = TypeVar("T")
STAGES = {
    "ingest": "Read the mortality tables and the portfolio, and check every row.",
    "derive": "Build the commutation columns and Poukka's numbers.",
    "value": "Value every policy exactly and by the F-method, and measure the approximations.",
    "validate": "Get a second opinion, and run the expectation suites on what would be published.",
}


class InPrefect(Runner):
    """For use within a flow run.

    A failed check fails its suite's task run and its stage, and the run goes on to store it.
    """

    def __init__(self) -> None:
        self.flow_run_id = flow_run.id
        self._failed: list[str] = []

    def stage(self, name: str, work: Callable[[], T]) -> T:
        results: list[T] = []
        self._failed = []

        @flow(name=name, description=STAGES[name], persist_result=False, retries=0)
        def subflow() -> State[Any] | None:
            results.append(work())
            return Failed(message=name_failed(self._failed)) if self._failed else None

        state = subflow(return_state=True)
        if not results:
            state.result()  # raises what the work raised
        return results[0]

    def step(self, kind: str, work: Callable[[], T], subject: str = "") -> T:
        return as_task(kind, subject, partial(super().step, kind, work), self._verdict)

    def _verdict(self, result: object) -> str:
        checks = [c for c in result if isinstance(c, Check)] if isinstance(result, list) else []
        failed = [check.description for check in checks if check.blocks]
        self._failed += failed
        return name_failed(failed) if failed else ""
