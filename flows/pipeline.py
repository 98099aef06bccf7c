"""A whole run: the four flows in their order, and the publication of what they made."""

from ..engine.cluster import on_cluster
from ..engine.threads import side_by_side
from ..readers.settings.project import Project
from ..store.acceptance import Accept
from ..store.draft import Draft
from ..store.layout import scratch
from ..store.runs import Outcome, reusable
from ..tasks.ingest.portfolio import fetch_portfolio
from ..tasks.publish.commit import publish
from ..tasks.publish.hashes import hash_file, result_files
from ..tasks.publish.parquet import describe_tables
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
    checks, data, report = validate(job, draft, gates)
    job.space.keep_sql("validate")

    describe_tables(job)
    with side_by_side(job.space.compute.threads):
        files = result_files(job.space)
        hashes = list(hash_file.map_batches(job.space, list(files), size=sum(files.values())))
    return publish(job, draft, report, hashes, checks, data)
