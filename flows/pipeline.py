"""A whole run: the four flows in their order, and the publication of what they made."""

from ..engine.cluster import on_cluster
from ..readers.settings.project import Project
from ..store.acceptance import Accept
from ..store.draft import Draft
from ..store.layout import scratch
from ..store.runs import Outcome, reusable
from ..tasks.ingest.portfolio import fetch_portfolio
from ..tasks.publish.commit import publish
from ..tasks.publish.hashes import hash_file, result_files
from ..tasks.publish.manifest import draft_report
from ..tasks.publish.parquet import describe_tables, write_parquet
from ..tasks.validate.data.gates import read_gates
from .derive import derive
from .ingest import ingest
from .validate import validate
from .value import value


def run(project: Project, accept: Accept = None, force: bool = True) -> Outcome:
    """Value a project and store the run, as published or as failed.

    Whether a database has changed shows only once it is read, so without `force` such a project's
    earlier run is reused here.
    """
    with scratch(project.store) as folder:
        if project.inputs.query:
            project = fetch_portfolio(project, folder)
            if not force and (outcome := reusable(project, accept)):
                return outcome
        draft = Draft.begin(folder, project, accept)
        with on_cluster(draft.config.compute.dask_scheduler, folder):
            return _run(draft)


def _run(draft: Draft) -> Outcome:
    gates = read_gates(draft.config, draft.inputs)  # to refuse a faulty one before the work

    job = ingest(draft.folder, draft.config, draft.inputs)
    job.space.keep_sql("ingest")
    derive(job)
    job.space.keep_sql("derive")
    value(job)
    job.space.keep_sql("value")

    # These come first, so that the gates see the very files and page that a reader will get.
    write_parquet(job)
    report = draft_report(job, draft)
    validation = validate(job, draft, gates, report)
    job.space.keep_sql("validate")

    describe_tables(job)
    hashes = hash_file.map(job.space, result_files(job.space))
    return publish(job, draft, report, hashes, validation.checks, validation.data)
