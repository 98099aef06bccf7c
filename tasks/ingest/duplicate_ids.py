"""Finding repeated policy ids. Sorting their hashes is several times cheaper than grouping.

Each partition writes its ids' hashes, sorted. A slice of the hashes' range is then searched by
reading just that slice from every partition, so no task holds more than `AT_ONCE` of them.
"""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import sql
from ...engine.job import Job
from ...engine.parquet import write
from ...engine.partitions import attach
from ...engine.progress import detail
from ...engine.runner import task
from ...readers.portfolio.staged import STRIDE
from ...store.layout import drafted

AT_ONCE = 16_000_000
INPUT_IDS, PUBLISHED_IDS = "input-ids", "published-ids"
"""The work folders of the hashes. Ids are searched as they come in, and again as they go out."""
Hashes = NDArray[np.uint64]


class Slice(NamedTuple):
    """One of so many equal slices of the range of hashes, in the files of a folder."""

    folder: Path
    number: int
    slices: int

    def __str__(self) -> str:
        return f"{self.folder.name} {self.number + 1} of {self.slices}"


def write_hashes(con: sql.Connection, ids: str, folder: Path, name: str) -> None:
    """`ids` is a table or query with the column policy_id."""
    query = f"select hash(policy_id) from {ids} where policy_id is not null"
    for number, hashes in enumerate(_lots(con.sql(query).to_arrow_reader(AT_ONCE))):
        hashes.sort()
        with drafted(folder / f"{name}-{number}.hashes") as draft:
            hashes.tofile(draft)


def _lots(batches: Iterable[Any]) -> Iterator[Hashes]:
    """DuckDB's batches end where its buffer does, however many rows are asked for."""
    lot = []
    for batch in batches:
        lot.append(batch.column(0).to_numpy())
        if sum(map(len, lot)) >= AT_ONCE:
            yield np.concatenate(lot)
            lot.clear()
    if lot:
        yield np.concatenate(lot)


def slices(folder: Path) -> list[Slice]:
    count = sum(path.stat().st_size for path in folder.glob("*.hashes")) // (8 * AT_ONCE) + 1
    return [Slice(folder, number, count) for number in range(count)]


@task()
def find_repeated_hashes(searched: Slice) -> Hashes:
    """Give the hashes of a slice that stand more than once."""
    low, high = (
        np.uint64(2**64 * k // searched.slices - shift)
        for k, shift in ((searched.number, 0), (searched.number + 1, 1))
    )
    by_file = [np.empty(0, np.uint64)]
    for path in (path for path in searched.folder.glob("*.hashes") if path.stat().st_size):
        mapped = np.memmap(path, np.uint64, "r")
        wanted = mapped[mapped.searchsorted(low) : mapped.searchsorted(high, "right")]
        by_file.append(np.array(wanted))  # a view would keep every file open
    hashes = np.concatenate(by_file) if len(by_file) != 2 else by_file[1]
    if len(by_file) > 2:
        hashes.sort()
    return np.unique(hashes[1:][hashes[1:] == hashes[:-1]])


@task()
def name_repeated_ids(job: Job, suspects: Sequence[Hashes]) -> None:
    """Leave the table `duplicates`: the ids that really repeat, among those whose hashes do."""

    def ids(con: sql.Connection) -> Iterator[str]:
        for partition in job.partitions:
            attach(con, job, partition)
            labels = ", ".join(map(sql.literal, partition.reading.files))
            yield (
                f"select policy_id, [{labels}][input_row // {STRIDE} + 1] as input_file, "
                f"input_row % {STRIDE} as input_row from input.portfolio_text where not excluded"
            )
            con.execute("detach input")  # or each would hold a file open

    with job.space.connect() as con:
        find_duplicates(con, job, ids(con), suspects)
        repeated = write(con, "from duplicates", job.space.work_table("duplicates"))
    detail.info("%s ids are repeated", f"{repeated:,}")


def find_duplicates(
    con: sql.Connection, job: Job, sources: Iterable[str], suspects: Sequence[Hashes]
) -> None:
    """Create the temporary table `duplicates`.

    `sources` are queries of policy_id, input_file and input_row, which are run one by one.
    """
    con.execute(
        "create or replace temp table ids (policy_id text, input_file text, input_row bigint)"
    )
    if any(map(len, suspects)):
        sql.load(con, "suspects", {"hash": np.concatenate(suspects)}, "temp table")
        for source in sources:
            con.execute(
                f"insert into ids select policy_id, input_file, input_row from ({source}) "
                "where hash(policy_id) in (from suspects)"
            )
    sql.build(con, "ingest/duplicates", "temp table", several_files=len(job.files) > 1)
