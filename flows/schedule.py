"""Scheduled runs, as a deployment on the user's Prefect server."""

from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from . import server  # noqa: F401 (which makes Prefect's settings before it is imported)

# isort: split
from filelock import FileLock
from prefect import get_client
from prefect.schedules import Cron, Schedule
from prefect.settings import get_current_settings

from ..readers.errors import InputError
from ..readers.settings.dated import has_dates
from ..readers.settings.project import Project, read_config
from .server.deployments import REFUSED, announce, config_of, name_for, registered
from .server.serving import RepeatedRunner, keep_serving
from .server.start import configured_server
from .server.undocumented import BY_MODULE, cron_times


def serve(config: Path, cron: str, date: str | None, timezone: str, name: str | None) -> None:
    """Register the deployment, and carry out its runs until interrupted."""
    # The files of a later date, or this month's extract, may be yet to come.
    if not has_dates(read_config(config, date)[1]):
        Project.open(config, date)
    config = config.absolute()
    schedule = _schedule(cron, timezone)
    if name and REFUSED.search(name):
        raise InputError(f"--name {name!r}: Prefect allows none of / % & < > in it; leave them out")
    if not configured_server():
        raise InputError(
            "schedules need a Prefect server that keeps running. In another terminal run "
            "`PREFECT_SERVER_ANALYTICS_ENABLED=false prefect server start --host 127.0.0.1`, "
            "and here `export PREFECT_API_URL=http://127.0.0.1:4200/api`"
        )
    from .valuation import valuation

    home = get_current_settings().home
    home.mkdir(parents=True, exist_ok=True)
    # The name is claimed under a lock, or two commands that start at once would find it free.
    with FileLock(home / "lifereserve-serve.lock"), get_client(sync_client=True) as client:
        before = registered(client)
        name = name or name_for(config, {n: config_of(old) for n, old in before.items()})
        runner = RepeatedRunner(name)
        added = runner.add_flow(
            valuation,
            name=name,
            schedule=schedule,
            parameters={"config": str(config), "date": date, "timezone": timezone},
            entrypoint_type=BY_MODULE,
        )
        deployment = client.read_deployment(str(added))
        announce(deployment, before.values())
    with suppress(KeyboardInterrupt):
        keep_serving(runner, deployment.id)


def _schedule(cron: str, timezone: str) -> Schedule:
    remedy = 'give the minute, hour, day, month and weekday, such as "0 6 1 * *"'
    if (fields := len(cron.split())) > 5:  # Prefect would read a sixth as the second
        raise InputError(f"--cron {cron!r}: it has {fields} fields and not five; {remedy}")
    try:
        ZoneInfo(timezone)
        schedule = Cron(cron, timezone=timezone)
    except (KeyError, OSError, ValueError):
        raise InputError(
            f"{cron!r} in {timezone!r} is not a valid schedule; give five cron fields, such as "
            '"0 6 1 * *", and a time zone such as Europe/Zurich'
        ) from None
    try:
        cron_times(cron, timezone, datetime.now(UTC))
    except ValueError:
        raise InputError(f"--cron {cron!r}: no such day ever comes; {remedy}") from None
    return schedule
