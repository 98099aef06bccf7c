"""The flow of one valuation run."""

from pathlib import Path
from zoneinfo import ZoneInfo

from . import server  # noqa: F401 (which makes Prefect's settings before it is imported)

# isort: split
from prefect import flow
from prefect.runtime import flow_run

from ..engine.processes import with_more_processes
from ..engine.runner import carried_out_by
from ..readers.settings.project import Project
from ..store.acceptance import Accept
from ..store.endings import reported
from ..store.runs import Outcome, ValidationFailed, reusable
from .pipeline import run
from .server.artifact import show_totals
from .server.logs import send_logs_to_prefect
from .server.proxy import bypass_proxy
from .server.runner import InPrefect
from .server.withholding import withheld

bypass_proxy()  # before the flow is called, which is when Prefect first calls its server


@flow(name="valuation", persist_result=False)
def valuation(
    config: str,
    date: str | None = None,
    force: bool = False,
    timezone: str | None = None,
    accept: Accept = None,
) -> Outcome:
    """Value the portfolio that a configuration file describes, and publish the results.

    A rule such as `last_month_end` counts back from the day for which the run was scheduled, in
    `timezone` or else in local time, so a late run still values the date that it was meant to.
    """
    send_logs_to_prefect()
    scheduled = flow_run.scheduled_start_time.astimezone(ZoneInfo(timezone) if timezone else None)
    with withheld(), reported(Path(config)), carried_out_by(InPrefect()), with_more_processes():
        project = Project.open(Path(config), date, scheduled.date())
        reused = None if force else reusable(project, accept)
        outcome = reused or run(project, accept, force)
    show_totals(outcome)
    if outcome.status == "failed":
        raise ValidationFailed(outcome)
    return outcome
