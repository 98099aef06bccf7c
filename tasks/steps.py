"""A step as a Prefect task: one task for each kind of step, and one run of it for each subject."""

from collections.abc import Callable
from typing import TypeVar

from prefect import task
from prefect.cache_policies import NO_CACHE

T = TypeVar("T")


def as_task(kind: str, subject: str, work: Callable[[], T]) -> T:
    # The work is not an argument, which Prefect would walk through and try to hash. A name is
    # given by a function, since a text would be taken as a template.
    results: list[T] = []

    @task(
        name=kind,
        task_run_name=lambda: f"{kind} {subject}".strip(),
        cache_policy=NO_CACHE,
        persist_result=False,
    )
    def step() -> None:
        results.append(work())

    step()
    return results[0]
