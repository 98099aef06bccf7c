"""Scheduled runs, as a deployment on the user's Prefect server."""

from pathlib import Path
from zoneinfo import ZoneInfo

from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from ..readers.errors import InputError
from ..readers.settings.project import Project
from ..valuation.progress import log
from .server import configured_server


def serve(config: Path, cron: str, date: str | None, timezone: str, name: str | None) -> None:
    """Register the deployment, and carry out its runs until interrupted."""
    project = Project.open(config, date)
    try:
        ZoneInfo(timezone)
        schedule = Cron(cron, timezone=timezone)
    except (KeyError, OSError, ValueError):
        raise InputError(
            f"{cron!r} in {timezone!r} is no schedule; give five cron fields, such as "
            '"0 6 1 * *", and a time zone such as Europe/Zurich'
        ) from None
    if not configured_server():
        raise InputError(
            "schedules need a Prefect server that keeps running. In another terminal run\n"
            "    PREFECT_SERVER_ANALYTICS_ENABLED=false prefect server start --host 127.0.0.1\n"
            "and here\n"
            "    export PREFECT_API_URL=http://127.0.0.1:4200/api"
        )
    from .valuation import valuation

    log.info("Serving %s on %r (%s); stop with Ctrl-C", config, cron, timezone)
    valuation.serve(
        name=name or f"{project.path.parent.name}-{project.path.stem}",
        schedule=schedule,
        parameters={"config": str(project.path), "date": date, "timezone": timezone},
        # The schedule stays on, so that runs missed during a restart are made up for.
        pause_on_shutdown=False,
        print_starting_message=False,
        limit=1,
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
