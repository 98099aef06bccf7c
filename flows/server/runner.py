"""The runner that has Prefect record each flow as a subflow run, and each task as a task run."""

from collections.abc import Callable
from inspect import getdoc
from typing import Any, TypeVar

import prefect
from prefect.cache_policies import NO_CACHE
from prefect.runtime import flow_run
from prefect.states import Failed

from ...engine.runner import Runner
from .outage import recording
from .withholding import restored, withheld

T = TypeVar("T")


class InPrefect(Runner):
    """For use within a flow run. Prefect shows each function under its own name."""

    def __init__(self) -> None:
        self.flow_run_id = flow_run.id

    def flow(self, function: Callable[..., T], call: Callable[[], T]) -> T:
        return _recorded(prefect.flow(**_options(function)), call)

    def task(self, function: Callable[..., Any], subject: str, call: Callable[[], T]) -> T:
        def run_name() -> str:  # a text would be taken as a template
            return f"{function.__name__} {subject}".strip()

        options = _options(function)
        return _recorded(
            prefect.task(task_run_name=run_name, cache_policy=NO_CACHE, **options), call
        )


def _options(function: Callable[..., Any]) -> dict[str, Any]:
    return {
        "name": function.__name__,
        "description": f"{getdoc(function)}\n\nIt is in `{function.__module__}`.",
        "persist_result": False,
        "retries": 0,
    }


def _recorded(decorator: Any, call: Callable[[], T]) -> T:
    """A result with a `failure`, such as a failed check, shows as failed and is still given.

    Prefect sees neither the arguments nor the result, which it would walk through and try to hash.
    """
    results: list[T] = []

    @decorator  # type: ignore[untyped-decorator]
    def recorded() -> Any:
        with withheld():
            results.append(call())
        failure = getattr(results[0], "failure", "")
        return Failed(message=failure) if failure else None

    with restored(), recording():
        state = recorded(return_state=True)
        if not results:
            state.result()  # raises what the call raised
    return results[0]
