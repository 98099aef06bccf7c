"""The flow `validate`: every check on what would be published."""

from typing import NamedTuple

from ..engine.job import Job
from ..engine.partial_sums import summed_apart
from ..engine.runner import flow, task
from ..readers.settings.config import Config
from ..report.html import Report
from ..store.draft import Draft
from ..tasks.ingest.duplicate_ids import PUBLISHED_IDS, find_repeated_hashes, slices
from ..tasks.publish.manifest import draft_report
from ..tasks.publish.parquet import write_parquet
from ..tasks.validate.data.gates import Examination, Gates, examine_data
from ..tasks.validate.data.user_suites import run_user_suite
from ..tasks.validate.recursion import check_recursion
from ..tasks.validate.row_totals import sum_published_partition, sum_published_rows
from ..tasks.validate.sample import (
    choose_futures,
    choose_sample,
    choose_scenarios,
    shortlist_partition,
)
from ..tasks.validate.second_opinion import (
    Comparison,
    Totals,
    add_totals,
    brief_second_opinion,
    by_partition,
    value_sample_again,
)
from ..tasks.validate.second_opinion_lives import add_up_sampled_lives
from ..tasks.validate.second_opinion_totals import (
    compare_totals,
    compare_whole_book,
    store_second_opinion,
    total_sampled_contracts,
    total_sampled_policies,
)
from ..tasks.validate.suites import Check, SuiteResult, run_audits, run_suite, with_accepted
from ..tasks.validate.tie_out import read_totals_back


class Validation(NamedTuple):
    checks: list[Check]
    data: Examination
    report: Report

    @property
    def failure(self) -> str:
        return SuiteResult(self.checks).failure


@flow
def validate(job: Job, draft: Draft, gates: Gates) -> Validation:
    """Get a second opinion, and run the expectation suites on the results and on the data.

    The files and the report are made here, so that the gates see just what a reader will get.
    """
    with job.space.side_by_side():
        opinion = get_second_opinion.submit(job, draft.config)
        drafted = draft_report.submit(job, draft)
        examined = examine_data.submit(job, draft, gates)
        recursion = check_recursion.submit(job)
        write_parquet(job)
        sum_published_partition.map(job, summed_apart(job))
        sum_published_rows(job)
        suspects = find_repeated_hashes.map(slices(job.space.work_folder(PUBLISHED_IDS)))
        report, data = drafted.result(), examined.result()
        shown = read_totals_back(report)
        store_second_opinion(job, opinion.result())
        recursion.result()
        audits = run_audits(job, suspects, shown)
    results = run_suite.map([*audits, data.audit])
    results += run_user_suite.map(job.space, gates.suites)
    checks = [check for result in results for check in result.checks]
    return Validation(with_accepted(checks, draft.accept), data, report)


@task(local=True)
def get_second_opinion(job: Job, config: Config) -> list[Comparison]:
    """Compare the sampled rows, and give the comparisons of totals."""
    shortlist_partition.map(job, config.checks.sample, summed_apart(job))
    sample = choose_sample(job, config.checks.sample)
    scenarios = choose_scenarios(job, config.checks.sample, sample)
    futures = choose_futures(job, sample)
    brief = brief_second_opinion(job, config, scenarios, futures)
    if job.retention_by:
        brief = add_up_sampled_lives(job, brief, sample)
    with job.space.side_by_side():
        of_policies = total_sampled_policies.submit(job, brief, sample)
        of_book, theirs = compare_whole_book.submit(job, brief), Totals()
        for totals in value_sample_again.map(job, brief, by_partition(job, sample)):
            add_totals(theirs, totals.items())
        ours = total_sampled_contracts(job) | of_policies.result()
    return [*compare_totals(ours, theirs), *of_book.result()]
