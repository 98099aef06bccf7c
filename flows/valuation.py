"""The flow of one valuation run."""

from pathlib import Path
from textwrap import indent
from zoneinfo import ZoneInfo

from prefect import flow
from prefect.artifacts import create_markdown_artifact
from prefect.runtime import flow_run

from ..readers.settings.project import Project
from ..report.summary import summary
from ..store.runs import Outcome, ValidationFailed, reusable
from ..valuation.stages import run
from .stages import InPrefect


@flow(name="valuation", persist_result=False)
def valuation(
    config: str, date: str | None = None, force: bool = False, timezone: str | None = None
) -> Outcome:
    """Value the portfolio that a configuration file describes, and publish the results.

    A rule such as `last_month_end` counts back from the day for which the run was scheduled, in
    `timezone` or else in local time, so a late run still values the date that it was meant to.
    """
    scheduled = flow_run.get_scheduled_start_time().astimezone(
        ZoneInfo(timezone) if timezone else None
    )
    project = Project.open(Path(config), date, scheduled.date())
    outcome = (None if force else reusable(project)) or run(project, InPrefect())
    text = summary(outcome)
    create_markdown_artifact(indent(text, "    "), "valuation-summary", outcome.run_dir.name)
    if outcome.status == "failed":
        raise ValidationFailed(outcome)
    return outcome
