"""The flow `validate`: every check on what would be published."""

from typing import NamedTuple

from ..engine.job import Job
from ..engine.partial_sums import summed_apart
from ..engine.runner import flow
from ..readers.settings.config import Config
from ..report.html import Report
from ..store.draft import Draft
from ..tasks.ingest.duplicate_ids import PUBLISHED_IDS, find_repeated_hashes, slices
from ..tasks.validate.data.gates import Examination, Gates, examine_data
from ..tasks.validate.data.user_suites import run_user_suite
from ..tasks.validate.recursion import check_recursion
from ..tasks.validate.row_totals import sum_published_partition, sum_published_rows
from ..tasks.validate.sample import choose_futures, choose_sample, choose_scenarios
from ..tasks.validate.second_opinion import brief_second_opinion, by_partition, value_sample_again
from ..tasks.validate.second_opinion_lives import add_up_sampled_lives
from ..tasks.validate.second_opinion_totals import compare_sample_totals
from ..tasks.validate.suites import Check, SuiteResult, run_audits, run_suite, with_accepted
from ..tasks.validate.tie_out import read_totals_back


class Validation(NamedTuple):
    checks: list[Check]
    data: Examination

    @property
    def failure(self) -> str:
        return SuiteResult(self.checks).failure


@flow
def validate(job: Job, draft: Draft, gates: Gates, report: Report) -> Validation:
    """Get a second opinion, and run the expectation suites on the results and on the data."""
    get_second_opinion(job, draft.config)
    check_recursion(job)
    sum_published_partition.map(job, summed_apart(job))
    sum_published_rows(job)
    suspects = find_repeated_hashes.map(slices(job.space.work_folder(PUBLISHED_IDS)))
    shown = read_totals_back(report)
    data = examine_data(job, draft, gates)
    audits = run_audits(job, suspects, shown)
    results = run_suite.map([*audits, data.audit])
    results += run_user_suite.map(job.space, gates.suites)
    checks = [check for result in results for check in result.checks]
    return Validation(with_accepted(checks, draft.accept), data)


def get_second_opinion(job: Job, config: Config) -> None:
    """The tasks that lead to the table `second_opinion`, which a recomputation repeats."""
    sample = choose_sample(job, config.checks.sample)
    scenarios = choose_scenarios(job, config.checks.sample, sample)
    futures = choose_futures(job, sample)
    brief = brief_second_opinion(job, config, scenarios, futures)
    if job.retention_by:
        brief = add_up_sampled_lives(job, brief, sample)
    totals = value_sample_again.map(job, brief, by_partition(job, sample))
    compare_sample_totals(job, brief, sample, totals)
