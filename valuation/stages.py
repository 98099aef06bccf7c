"""The stages of a run and their order, written once for Prefect and for `--direct`."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

from threadpoolctl import threadpool_limits

from ..readers.errors import InputError
from ..readers.settings.project import Project
from ..store.draft import Draft
from ..store.layout import scratch
from ..store.runs import Outcome, reusable
from .cluster import on_cluster
from .data_checks.gates import read_gates
from .derive import derive_for
from .ingest import ingest
from .job import Job
from .progress import progress
from .publish import publish
from .runner import DIRECT, Runner, meanwhile
from .study import prepare_studies, store_studies, study
from .totals import summarise
from .validate import validate
from .value import value
from .workspace import Workspace

T = TypeVar("T")
LONGEST_REASON = 1_000


def run(
    project: Project, runner: Runner = DIRECT, accept: str | None = None, force: bool = True
) -> Outcome:
    """Value a project and store the run, as published or as failed.

    Whether a database has changed shows only once it is read, so without `force` such a project's
    earlier run is reused here.
    """
    if accept is not None and not 0 < len(accept.strip()) <= LONGEST_REASON:
        raise InputError(f"--accept: give the reason, in up to {LONGEST_REASON:,} characters")
    with scratch(project.store) as folder:
        if project.inputs.query:
            with progress("Querying the database"):
                project = runner.step("fetch portfolio", partial(project.fetched, folder))
            if not force and (outcome := reusable(project, accept)):
                return outcome
        draft = Draft.begin(folder, project, accept)
        gates = read_gates(draft.config, draft.inputs)  # to refuse them before the work
        space = Workspace(folder, draft.config.compute)
        with on_cluster(runner, space) as runner:
            job = compute(space, partial(Job.of, folder, draft.config, draft.inputs), runner)
            evidence = _stage(
                runner, space, "validate", partial(validate, draft, job, gates, runner)
            )
        return runner.step("publish", partial(publish, draft, job, evidence))


def compute(space: Workspace, make_job: Callable[[Runner], Job], runner: Runner = DIRECT) -> Job:
    """The stages that make the figures, which a recomputation repeats."""

    def read() -> Job:
        job = make_job(runner)
        ingest(job, runner)
        return job

    def columns() -> None:
        runner.anywhere("derive columns", derive_for, job)
        runner.anywhere("prepare studies", prepare_studies, job)

    def reserves() -> None:
        # Steps that limit the matrix library's threads must not lift each other's limit.
        with (
            threadpool_limits(1, "blas"),
            meanwhile(partial(study, job, runner)) as studies,
        ):
            value(job, runner)
            summarise(job, runner)
            with progress("Measuring sensitivities and approximations"):
                tables = studies.result()
        runner.anywhere("store studies", store_studies, job, tables)

    job = _stage(runner, space, "ingest", read)
    _stage(runner, space, "derive", columns)
    _stage(runner, space, "value", reserves)
    return job


def _stage(runner: Runner, space: Workspace, name: str, work: Callable[[], T]) -> T:
    result = runner.stage(name, work)
    space.keep_sql(name)
    return result
