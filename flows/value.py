"""The flow `value`: from contracts and cells to every policy's amounts, and their totals."""

from ..engine.job import Job
from ..engine.partial_sums import summed_apart
from ..engine.runner import flow
from ..tasks.value.best_estimate import project_cash_flows
from ..tasks.value.capital import find_risk_margin
from ..tasks.value.forecast import forecast_book, list_policies
from ..tasks.value.reserves import merge_partitions, value_contracts, value_partition
from ..tasks.value.studies import run_studies
from ..tasks.value.summary import sum_partition, summarise


@flow
def value(job: Job) -> None:
    """Value every policy exactly and by the F-method, and measure the approximations."""
    value_each_policy(job)
    sum_partition.map(job, summed_apart(job))
    summarise(job)
    look_ahead(job)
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
