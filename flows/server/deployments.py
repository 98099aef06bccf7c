"""A configuration's deployment: a name that no other one holds, and the runs that it still owes."""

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
from .outage import NOT_RECORDED
from .undocumented import STOPPED_WITH_SERVE, cron_times

REFUSED = re.compile(r"(?:(?<!\s)\s++)?[/%&<>][/%&<>\s]*")
"""What Prefect does not allow in a name."""
MOST_ATTEMPTS = 5
"""A run may crash every time, as when it lacks memory, and must not hold up the later ones."""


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

    Prefect would give `ch/2026/valuation.toml` and `de/2026/valuation.toml` one deployment. The
    second would replace the first without a word, and that book would no longer be valued.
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


def _times(
    deployment: DeploymentResponse, start: datetime, end: datetime | None = None
) -> list[datetime]:
    """When it should run. Somebody may have paused or changed it in Prefect."""
    rules = [s.schedule for s in deployment.schedules if s.active and not deployment.paused]
    crons = [rule for rule in rules if isinstance(rule, CronSchedule)]
    return sorted(at for rule in crons for at in cron_times(rule.cron, rule.timezone, start, end))


def say_next_run(deployment: DeploymentResponse) -> None:
    for time in _times(deployment, datetime.now(UTC))[:1]:
        log.info("The next run is at %s (%s)", f"{time:%Y-%m-%d %H:%M}", time.tzinfo)


def plan_missed(
    client: SyncPrefectClient, deployment: DeploymentResponse, start: datetime, end: datetime
) -> None:
    """Add the runs of a past period that the server never planned, because it was down.

    It plans only a few runs ahead, and none for a time that has passed.
    """
    for time in _times(deployment, start, end):
        if not _runs(client, deployment, expected_start_time={"after_": time, "before_": time}):
            client.create_flow_run_from_deployment(
                deployment.id, state=Scheduled(scheduled_time=time)
            )


def _runs(client: SyncPrefectClient, deployment: DeploymentResponse, **where: Any) -> list[FlowRun]:
    return client.read_flow_runs(
        deployment_filter=DeploymentFilter.model_validate({"id": {"any_": [deployment.id]}}),
        flow_run_filter=FlowRunFilter.model_validate(where),
        sort=FlowRunSort.EXPECTED_START_TIME_DESC,
        limit=20,
    )


def make_up(
    client: SyncPrefectClient, deployment: DeploymentResponse, however_often: bool = True
) -> None:
    """Schedule the last run again if it was cut short, unless a person cancelled it.

    The new run has the old one's scheduled time, and so its valuation date.
    """
    runs = _runs(
        client,
        deployment,
        state={"type": {"not_any_": [StateType.SCHEDULED]}},
        expected_start_time={"before_": datetime.now(UTC)},
    )
    begun = [(r.state, r) for r in runs if r.state and (r.start_time or _cut_short(r.state))]
    if not begun:
        return
    state, last = max(begun, key=lambda pair: pair[0].timestamp)
    if not _cut_short(state) or config_of(last) != config_of(deployment):
        return
    attempts = sum(run.expected_start_time == last.expected_start_time for run in runs)
    if attempts >= MOST_ATTEMPTS and not however_often:
        log.warning(
            "The run for %s was interrupted %d times, and is given up. Find the cause in its log "
            "in Prefect, and value its date with `lifereserve run --date`",
            last.expected_start_time,
            attempts,
        )
        return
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
    if state.is_failed():
        return NOT_RECORDED in (state.message or "")
    return state.is_crashed() or state.is_pending() or state.is_running()
