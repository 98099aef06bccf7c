"""The flow `ingest`: from input files to contracts and cells."""

from itertools import chain
from pathlib import Path

from ..engine.job import Job
from ..engine.partitions import with_partitions
from ..engine.runner import flow
from ..readers.questions import along_with
from ..readers.settings.balance_sheet import RETENTION_SHARES
from ..readers.settings.config import Config
from ..readers.settings.project import Inputs
from ..store.parsed_inputs import ParsedInputs
from ..tasks.ingest.assumptions import gather_inputs, make_job, read_curve, read_table
from ..tasks.ingest.duplicate_ids import INPUT_IDS, find_repeated_hashes, name_repeated_ids, slices
from ..tasks.ingest.lives import keep_published_shares, list_lives, share_retentions
from ..tasks.ingest.portfolio import (
    check_partition,
    files_to_read,
    gather_contracts,
    read_partition,
)
from ..tasks.ingest.questions import of_files


@flow
def ingest(folder: Path, config: Config, inputs: Inputs) -> Job:
    """Read the mortality tables, the curves and the portfolio, and check every row."""
    return ingest_portfolio(ingest_assumptions(folder, config, inputs))


def ingest_assumptions(folder: Path, config: Config, inputs: Inputs) -> Job:
    return make_job(folder, config, inputs.portfolio, parse_inputs(config, inputs))


def parse_inputs(config: Config, inputs: Inputs) -> ParsedInputs:
    tables = read_table.map(config.tables, inputs, config.tables)
    wanted = config.curves if config.best_estimate else ()
    curves = read_curve.map(config.curves, inputs.assumptions, config.day, wanted)
    return gather_inputs(config, inputs, tables, curves)


def ingest_portfolio(job: Job) -> Job:
    with along_with(of_files(job) if job.asks else []):
        partitions = read_partition.map(job, files_to_read(job))
    job = with_partitions(job, list(chain(*partitions)))
    suspects = find_repeated_hashes.map(slices(job.space.work_folder(INPUT_IDS)))
    if any(map(len, suspects)):
        name_repeated_ids(job, suspects)
    if job.retention_by == RETENTION_SHARES:
        keep_published_shares.map(job, job.partitions)
    elif job.retention_by:
        list_lives.map(job, job.partitions)
        share_retentions(job)
    check_partition.map(job, job.partitions)
    gather_contracts(job)
    return job
