"""The flow `value`: from contracts and cells to every policy's amounts, and their totals."""

from collections.abc import Collection
from importlib import import_module

from ..engine.job import Job
from ..engine.partial_sums import summed_apart
from ..engine.progress import progress
from ..engine.runner import flow, task
from ..tasks.value.best_estimate import project_cash_flows
from ..tasks.value.capital import find_risk_margin
from ..tasks.value.contracts import TABLES, value_contracts
from ..tasks.value.forecast import forecast_book, list_policies
from ..tasks.value.model_points import (
    choose_model_points,
    compare_model_points,
    job_of_model_points,
)
from ..tasks.value.reserves import merge_partitions, value_partition
from ..tasks.value.studies import study_book, study_tables
from ..tasks.value.summary import sum_partition, summarise
from .ingest import ingest_portfolio

WORKINGS = (*TABLES, "cash_flows")
"""A run publishes these too, but no policy's amounts are taken from them."""


@flow
def value(job: Job) -> None:
    """Value every policy exactly and by the F-method, and measure the approximations."""
    import_module("scipy.optimize")  # now, so that the block holds its BLAS to one thread too
    with job.space.side_by_side():
        study_book.submit(job)
        study_tables.submit(job)
        value_each_policy(job)
        look_ahead.submit(job)
        sum_partition.map(job, summed_apart(job))
        summarise(job)
        find_model_points(job)


def value_each_policy(job: Job, workings: Collection[str] = WORKINGS) -> None:
    """The tasks that lead to `policy_reserves`, with those of the `workings` that are wanted."""
    with job.space.side_by_side():
        value_each_contract(job, workings)
        value_partition.map(job, job.partitions)
        if job.space.policies_in_database and len(job.partitions) > 1:
            merge_partitions(job)


def value_each_contract(job: Job, workings: Collection[str]) -> None:
    """The tasks that give the factors, of which each policy's amounts are multiples."""
    with job.space.side_by_side():
        value_contracts.submit(job, workings)
        if job.best_estimate:
            project_cash_flows.submit(job, job.best_estimate, "cash_flows" in workings)


@task(local=True)
def look_ahead(job: Job) -> None:
    """The tasks that lead to any `forecast`, and to any `capital` with its risk margin."""
    if job.best_estimate and job.forecasts:
        list_policies.map(job, job.partitions)
        forecast_book(job, job.best_estimate)
        if job.best_estimate.risk_margin:
            find_risk_margin(job, job.best_estimate)


def find_model_points(job: Job) -> None:
    """The tasks that choose any model points, and value them like any other portfolio."""
    if job.best_estimate and job.best_estimate.model_points:
        choose_model_points(job, job.best_estimate)
        with progress("Valuing the model points"):
            points = ingest_portfolio(job_of_model_points(job))
            value_each_policy(points, workings=["cash_flows"])
            summarise(points)
        compare_model_points(job, points)
