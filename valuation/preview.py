"""A project's figures with some settings changed: a run's own tasks, with no gates and no store."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from datetime import date as Date
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import pandas as pd

from .. import sql
from ..engine.job import Job
from ..engine.partitions import of_all_partitions
from ..engine.progress import log
from ..flows.ingest import ingest_assumptions, ingest_portfolio
from ..flows.value import look_ahead, value_each_policy
from ..readers.files.names import fold
from ..readers.settings.balance_sheet import RETENTION_SHARES
from ..readers.settings.config import Config
from ..readers.settings.our_columns import (
    for_our_columns,
    for_published_lives,
    for_published_treaties,
)
from ..readers.settings.project import Project
from ..readers.settings.results import OutputSettings, ReportSettings
from ..store import dictionary
from ..tasks.publish.totals import totals
from ..tasks.validate.data.settings_warnings import of_inputs
from ..tasks.value.summary import summarise
from .frames import LABEL, value_rows, write_portfolio

UNCHECKED = "This is a preview: no gate has checked these figures, and nothing was stored."
OWN_RATES = {"bases": "interest", "products": "benefit_rate"}
"""By section of the settings, the column that replaces its rate."""


class Preview(NamedTuple):
    config: Config
    totals: dict[str, Any]
    """As in a run's manifest, but for those of the studies."""
    warnings: list[str]
    notes: list[str]


def preview(
    config: str | PathLike[str],
    changes: Mapping[str, Any] | None = None,
    policies: pd.DataFrame | None = None,
    date: Date | str | None = None,
) -> pd.DataFrame:
    """The table `policy_reserves` that a run of this configuration file would give, unchecked.

    `changes` are like `{"bases.*.interest": 0.0225}`, and the value None removes a setting.
    `policies` is a frame with our column names, in place of the portfolio; the result then has its
    index, and a column `treaties` says which of them cover each row.
    `date` overrides the valuation date. Warnings are logged, and nothing is stored.
    """
    day, own = None if date is None else str(date), policies is None
    project = Project.open(Path(config), day, with_portfolio=own, changes=changes)
    with TemporaryDirectory() as folder:
        if policies is None:
            project = project.fetched(Path(folder))
        else:
            project = _on_frame(project, policies, Path(folder))
        with _ingested(project) as (job, warnings):
            results = value_rows(_alone(job), None if policies is None else policies.index)
            warnings += _rates_that_stay(job, changes or {})
    for warning in warnings:
        log.warning("%s", warning)
    log.info(UNCHECKED)
    results.attrs["checked"] = False
    return results


def previews(path: Path, changes: Mapping[str, Any], day: str | None) -> list[Preview]:
    """The totals of a project as it is and then, if there are any, with the changes."""
    projects = [Project.open(path, day)]
    if changes:
        projects.append(Project.open(path, day, changes=changes))
    with TemporaryDirectory() as folder:
        first = projects[0].fetched(Path(folder))
        results = [_totals(first, {})]
        for project in projects[1:]:
            if _query_of(project) == _query_of(first):  # a database may change in the meantime
                fetched = replace(project.inputs, portfolio=first.inputs.portfolio)
                results.append(_totals(replace(project, inputs=fetched), changes))
            else:
                results.append(_totals(project.fetched(Path(folder)), changes))
    return results


def _query_of(project: Project) -> object:
    return project.config.portfolio, project.config.day


def _totals(project: Project, changes: Mapping[str, Any]) -> Preview:
    with _ingested(project) as (job, warnings):
        alone, has_margin = _alone(job), bool(project.config.risk_margin)
        with job.space.side_by_side():
            value_each_policy(alone, ["group_reserves", *["cash_flows"] * has_margin])
            if has_margin:
                look_ahead.submit(job)
            summarise(alone)
        notes = list(_rates_that_stay(job, changes))
        with job.space.results(read_only=True) as con:
            return Preview(project.config, totals(con), warnings, notes)


def _rates_that_stay(job: Job, changes: Mapping[str, Any]) -> Iterator[str]:
    """A change to a rate in the settings passes by the rows that have their own."""
    for section, column in OWN_RATES.items():
        changed = str({key: x for key, x in changes.items() if key.strip().startswith(section)})
        if job.has(column) and re.search("interest|growth|increase", changed):
            query = (
                f"select sum(input_rows) from {of_all_partitions(job, 'policy_classes')} "
                f"where status = 'in_force' and {column} is not null"
            )
            with job.space.connect() as con:
                rows = sql.one(con, query)
            if rows:
                yield (
                    f"The column `{column}` gives {rows:,} of the rows a rate of their own, which "
                    f"no change under [{section}] moves. To value them without it, also set "
                    f'portfolio.columns.{column}=""'
                )


@contextmanager
def _ingested(project: Project) -> Iterator[tuple[Job, list[str]]]:
    """A job whose portfolio has been read, and its warnings."""
    config = project.config.model_copy(update={"output": OutputSettings()})
    with TemporaryDirectory() as folder:
        job = ingest_portfolio(ingest_assumptions(Path(folder), config, project.inputs))
        with job.space.results(read_only=True) as con:
            warnings = list(of_inputs(con, job, config))
        yield job, warnings


def _alone(job: Job) -> Job:
    """Scenarios are not among the figures of a preview."""
    return replace(job, best_estimate=job.best_estimate and job.best_estimate.alone())


def _on_frame(project: Project, policies: pd.DataFrame, folder: Path) -> Project:
    """An optional column that the project has and the frame lacks is taken as empty."""
    given, treaties = project.config.portfolio, project.config.treaties
    absent = [n for n in given.optional_columns if n not in {*policies.columns, *given.defaults}]
    empty: dict[str, str | None] = dict.fromkeys(absent)
    if project.config.currencies and "currency" not in {*policies.columns, *given.defaults}:
        empty["currency"] = project.config.currencies.reporting
    if "treaties" in policies:
        treaties = for_published_treaties(treaties, policies["treaties"].dropna().astype(str))
    lives = {fold(treaty.retention_by) for treaty in treaties.values() if treaty.retention_by}
    if RETENTION_SHARES in policies and lives.isdisjoint(fold(str(name)) for name in policies):
        treaties = for_published_lives(treaties)
    # The frame may be a run's `policy_reserves`, with its results and all that it carried.
    carry = [*dictionary.columns_of("policy_reserves"), "input_*", *project.config.report.by]
    carry += [*given.filter, *(c for t in project.config.treaties.values() for c in t.covers)]
    portfolio = for_our_columns(given, [*policies.columns, *empty], LABEL, carry)
    path = write_portfolio(policies.assign(**empty), folder)
    changes = {"portfolio": portfolio, "treaties": treaties, "report": ReportSettings()}
    inputs = replace(project.inputs, portfolio={LABEL: path})
    return replace(project, config=project.config.model_copy(update=changes), inputs=inputs)
