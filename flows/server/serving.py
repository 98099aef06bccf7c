"""Carrying out a deployment's runs, one at a time, however often its server goes away.

Prefect's own loop gives up after three failed calls, and never looks back at a run.
"""

import asyncio
import time
from copy import copy
from datetime import UTC, datetime
from typing import Any
from uuid import UUID

from prefect import get_client
from prefect.exceptions import ObjectNotFound
from prefect.runner import Runner

from ...engine.progress import log
from .deployments import make_up, plan_missed, say_next_run


class RepeatedRunner(Runner):
    """A runner that is started anew for each run. Its deployment's schedule stays on."""

    def __init__(self, name: str) -> None:
        super().__init__(name, pause_on_shutdown=False, limit=1, prefetch_seconds=0)
        self.recording_the_stop = asyncio.Lock()

    async def carry_out_one(self) -> None:
        """Carry out the earliest run that is due. A stop signal raises `KeyboardInterrupt`."""
        once = copy(self)  # a runner that has met an error cannot be started again
        try:
            await once.start(run_once=True)
        finally:
            if once.stopping:
                raise KeyboardInterrupt

    async def cancel_all(self) -> None:
        async with self.recording_the_stop:
            await super().cancel_all()

    async def __aexit__(self, *error: Any) -> None:
        """It would close its client as soon as the run's process had ended."""
        async with self.recording_the_stop:
            await super().__aexit__(*error)


def keep_serving(runner: RepeatedRunner, deployment_id: UUID) -> None:
    """Go on until interrupted. No run begins before the one before it has been looked at."""
    planned_until, look_back, first, trouble = datetime.now(UTC), True, True, ""
    while True:
        try:
            with get_client(sync_client=True) as client:
                now, deployment = datetime.now(UTC), client.read_deployment(deployment_id)
                plan_missed(client, deployment, planned_until, now)
                planned_until = now
                if look_back:
                    make_up(client, deployment, however_often=first)
                due = client.get_scheduled_flow_runs_for_deployments([deployment_id], now)
            if trouble:
                log.info("Prefect's server answers again")
            if (look_back or trouble) and not due:
                say_next_run(deployment)
            look_back, first, trouble = bool(due), False, ""
            if due:
                asyncio.run(runner.carry_out_one())
        except Exception as error:  # an outage has many forms, and a proxy adds its own
            if trouble != _in_words(error):
                trouble = _in_words(error)
                log.warning("%s. Trying again every %g s", trouble, runner.query_seconds)
        time.sleep(runner.query_seconds)


def _in_words(error: Exception) -> str:
    if isinstance(error, ObjectNotFound):
        return "Prefect's server no longer has this deployment; to register it, start `serve` anew"
    return f"Prefect's server does not answer as it should ({type(error).__name__})"
