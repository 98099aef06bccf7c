"""The runner that makes each stage of a run a subflow, and each of its steps a task run."""

from collections.abc import Callable
from typing import TypeVar

from prefect import flow
from prefect.runtime import flow_run

from ..tasks.steps import as_task
from ..valuation.runner import Runner

T = TypeVar("T")
STAGES = {
    "ingest": "Read the mortality tables and the portfolio, and check every row.",
    "derive": "Build the commutation columns and Poukka's numbers.",
    "value": "Value every policy exactly and by the F-method, and measure the approximations.",
    "validate": "Get a second opinion, and run the expectation suites on what would be published.",
}


class InPrefect(Runner):
    """For use within a flow run."""

    def __init__(self) -> None:
        self.flow_run_id = flow_run.id

    def stage(self, name: str, work: Callable[[], T]) -> T:
        results: list[T] = []

        @flow(name=name, description=STAGES[name], persist_result=False)
        def subflow() -> None:
            results.append(work())

        subflow()
        return results[0]

    def step(self, kind: str, work: Callable[[], T], subject: str = "") -> T:
        return as_task(kind, subject, work)
