"""A step as a Prefect task: one task for each kind of step, and one run of it for each subject."""

from collections.abc import Callable
from typing import Any, TypeVar

from prefect import State, task
from prefect.cache_policies import NO_CACHE
from prefect.states import Failed

T = TypeVar("T")


def as_task(kind: str, subject: str, work: Callable[[], T], verdict: Callable[[T], str]) -> T:
    """If `verdict` finds words against the result, the task run fails and still gives it."""
    # The work is not an argument, which Prefect would walk through and try to hash. A name is
    # given by a function, since a text would be taken as a template.
    results: list[T] = []

    @task(
        name=kind,
        task_run_name=lambda: f"{kind} {subject}".strip(),
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=0,
    )
    def step() -> State[Any] | None:
        results.append(work())
        return Failed(message=words) if (words := verdict(results[0])) else None

    state = step(return_state=True)
    if not results:
        state.result()  # raises what the work raised
    return results[0]
