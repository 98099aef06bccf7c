"""The flow `value`: from contracts and cells to every policy's amounts, and their totals."""

from ..engine.job import Job
from ..engine.partial_sums import summed_apart
from ..engine.progress import progress
from ..engine.runner import flow
from ..tasks.value.best_estimate import project_cash_flows
from ..tasks.value.capital import find_risk_margin
from ..tasks.value.forecast import forecast_book, list_policies
from ..tasks.value.model_points import (
    choose_model_points,
    compare_model_points,
    job_of_model_points,
)
from ..tasks.value.reserves import merge_partitions, value_contracts, value_partition
from ..tasks.value.studies import run_studies
from ..tasks.value.summary import sum_partition, summarise
from .ingest import ingest_portfolio


@flow
def value(job: Job) -> None:
    """Value every policy exactly and by the F-method, and measure the approximations."""
    value_each_policy(job)
    sum_partition.map(job, summed_apart(job))
    summarise(job)
    look_ahead(job)
    find_model_points(job)
    run_studies(job)


def value_each_policy(job: Job) -> None:
    """The tasks that lead to `policy_reserves`, which is all that a notebook or `diff` needs."""
    value_contracts(job)
    if job.best_estimate:
        project_cash_flows(job, job.best_estimate)
    value_partition.map(job, job.partitions)
    if job.space.policies_in_database and len(job.partitions) > 1:
        merge_partitions(job)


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
            value_each_policy(points)
            summarise(points)
        compare_model_points(job, points)
