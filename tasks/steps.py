"""The steps of a run. Each is given the draft's folder and finds everything there."""

from functools import lru_cache
from pathlib import Path

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.runtime import flow_run

from ..store.draft import Draft
from ..store.runs import Outcome
from ..valuation.derive import derive_for
from ..valuation.ingest import ingest
from ..valuation.job import Job
from ..valuation.publish import publish
from ..valuation.study import study
from ..valuation.validate import Check, validate
from ..valuation.value import value
from .cluster import spread_for

step = task(cache_policy=NO_CACHE, persist_result=False)


@lru_cache(maxsize=1)
def _job(folder: Path) -> Job:
    draft = Draft.open(folder)
    return Job.of(folder, draft.config, draft.inputs)


@step
def read_tables(folder: Path) -> None:
    _job(folder)


@step
def read_portfolio(folder: Path) -> None:
    ingest(_job(folder), spread_for(_job(folder)))


@step
def derive_columns(folder: Path) -> None:
    derive_for(_job(folder))


@step
def value_policies(folder: Path) -> None:
    value(_job(folder), spread_for(_job(folder)))


@step
def run_studies(folder: Path) -> None:
    study(_job(folder))


@step
def run_suites(folder: Path) -> list[Check]:
    return validate(_job(folder))


@step
def store_run(folder: Path, checks: list[Check]) -> Outcome:
    return publish(Draft.open(folder), _job(folder), checks, flow_run.get_id())
