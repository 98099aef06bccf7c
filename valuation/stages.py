"""The stages of a run and their order, written once for Prefect and for `--direct`."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

from ..readers.errors import InputError
from ..readers.settings.project import Project
from ..store.draft import Draft
from ..store.layout import scratch
from ..store.runs import Outcome, reusable
from .data_checks.gates import read_gates
from .derive import derive_for
from .ingest import ingest
from .job import Job
from .progress import progress
from .publish import publish
from .runner import DIRECT, Runner
from .study import study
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
        read_gates(draft.config, draft.inputs)  # to refuse them before the work
        job = compute(
            Workspace(folder), partial(Job.of, folder, draft.config, draft.inputs), runner
        )
        evidence = _stage(runner, job.space, "validate", partial(validate, draft, job, runner))
        return runner.step("publish", partial(publish, draft, job, evidence))


def compute(space: Workspace, make_job: Callable[[Runner], Job], runner: Runner = DIRECT) -> Job:
    """The stages that make the figures, which a recomputation repeats."""

    def read() -> Job:
        job = make_job(runner)
        ingest(job, runner)
        return job

    def reserves() -> None:
        value(job, runner)
        study(job, runner)
        runner.step("summarise", partial(summarise, job))

    job = _stage(runner, space, "ingest", read)
    _stage(runner, space, "derive", lambda: runner.step("derive columns", partial(derive_for, job)))
    _stage(runner, space, "value", reserves)
    return job


def _stage(runner: Runner, space: Workspace, name: str, work: Callable[[], T]) -> T:
    result = runner.stage(name, work)
    space.keep_sql(name)
    return result
