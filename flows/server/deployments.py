"""A configuration's deployment: a name that no other one holds, and the run that it still owes."""

import re
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from prefect import State
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import DeploymentFilter, FlowFilter, FlowRunFilter
from prefect.client.schemas.objects import FlowRun, StateType
from prefect.client.schemas.responses import DeploymentResponse
from prefect.client.schemas.schedules import CronSchedule
from prefect.client.schemas.sorting import FlowRunSort
from prefect.states import Scheduled

from ...engine.progress import log
from .undocumented import STOPPED_WITH_SERVE

REFUSED = re.compile(r"(?:(?<!\s)\s++)?[/%&<>][/%&<>\s]*")
"""What Prefect does not allow in a name."""


def registered(client: SyncPrefectClient) -> dict[str, DeploymentResponse]:
    """The deployments of the flow `valuation`, by name."""
    ours = FlowFilter.model_validate({"name": {"any_": ["valuation"]}})
    deployments: list[DeploymentResponse] = []
    while page := client.read_deployments(flow_filter=ours, offset=len(deployments)):
        deployments += page
    return {deployment.name: deployment for deployment in deployments}


def config_of(run: DeploymentResponse | FlowRun) -> Path:
    return Path(str(run.parameters.get("config"))).resolve()


def name_for(config: Path, taken: Mapping[str, Path]) -> str:
    """The file's folder and name, with more folders before them if another file has that name.

    `taken` has each deployment's resolved file. A file keeps the name that it once got.
    """
    parts = [*config.parent.parts[1:], config.stem]
    names = [f"{config.parent.name}-{config.stem}"]
    names += ["-".join(parts[-length:]) for length in range(3, len(parts) + 1)]
    names += [f"{names[-1]}-{number}" for number in range(2, len(taken) + 2)]
    names = [REFUSED.sub("-", name) for name in names]
    held = [name for name in names if taken.get(name) == config.resolve()]
    if not held and names[0] in taken:
        log.warning(
            "The deployment %r is for %s, and stays. If this file replaces that one, delete it in "
            "Prefect",
            names[0],
            taken[names[0]],
        )
    return held[0] if held else next(name for name in names if name not in taken)


def announce(new: DeploymentResponse, before: Iterable[DeploymentResponse]) -> None:
    """Say what is served, what that replaces, and what else values the same file."""
    log.info("Serving %s as %r; stop with Ctrl-C", _describe(new), new.name)
    for old in before:
        if old.name == new.name and _describe(old) != _describe(new):
            log.warning("This replaces %s. To keep both, give each its own --name", _describe(old))
        elif old.name != new.name and config_of(old) == config_of(new):
            log.info("The deployment %r also values %s", old.name, _describe(old))


def _describe(deployment: DeploymentResponse) -> str:
    crons = [
        f"{rule.cron!r} ({rule.timezone})" if isinstance(rule, CronSchedule) else str(rule)
        for rule in (entry.schedule for entry in deployment.schedules)
    ]
    date = deployment.parameters.get("date")
    text = f"{deployment.parameters.get('config')} on {' and '.join(crons) or 'no schedule'}"
    return f"{text} for {date}" if date else text


def make_up(client: SyncPrefectClient, deployment: DeploymentResponse) -> None:
    """Schedule the last run again if it was cut short, unless a person cancelled it.

    The new run has the old one's scheduled time, and so its valuation date.
    """
    due = {
        "state": {"type": {"not_any_": [StateType.SCHEDULED]}},
        "expected_start_time": {"before_": datetime.now(UTC)},
    }
    runs = client.read_flow_runs(
        deployment_filter=DeploymentFilter.model_validate({"id": {"any_": [deployment.id]}}),
        flow_run_filter=FlowRunFilter.model_validate(due),
        sort=FlowRunSort.EXPECTED_START_TIME_DESC,
        limit=20,
    )
    begun = [(r.state, r) for r in runs if r.state and (r.start_time or _cut_short(r.state))]
    if not begun:
        return
    state, last = max(begun, key=lambda pair: pair[0].timestamp)
    if _cut_short(state) and config_of(last) == config_of(deployment):
        client.create_flow_run_from_deployment(
            deployment.id,
            parameters=last.parameters,
            state=Scheduled(scheduled_time=last.expected_start_time),
            idempotency_key=f"in place of {last.id}",
        )
        log.info("The run %r was interrupted, and will be run again", last.name)


def _cut_short(state: State[Any]) -> bool:
    if state.is_cancelled():
        return state.message == STOPPED_WITH_SERVE
    return state.is_crashed() or state.is_pending() or state.is_running()
