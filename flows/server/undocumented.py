"""All that we use of Prefect beyond its manual. The tests of flows fail if any of it changes."""

import asyncio
from datetime import datetime
from typing import Any

from prefect.types.entrypoint import EntrypointType

BY_MODULE = EntrypointType.MODULE_PATH
"""A deployment finds its flow by import, since a file of a package cannot be run by its path."""
STOPPED_WITH_SERVE = "Runner is shutting down."
"""The message of a run that was cancelled by stopping `serve`, and not by a person."""


def cron_times(
    cron: str, timezone: str | None, start: datetime, end: datetime | None = None
) -> list[datetime]:
    """The times that the server would plan: all up to `end`, or else the first.

    An expression that is not valid, or never fires, raises `ValueError`.
    """
    from prefect.server.schemas.schedules import CronSchedule

    schedule = CronSchedule(cron=cron, timezone=timezone)
    return list(asyncio.run(schedule.get_dates(start=start, end=end)))


def temporary_app() -> Any:
    """The web application of Prefect's temporary server, which records runs and schedules none."""
    from prefect.server.api.server import create_app

    return create_app(ephemeral=True, final=True)
