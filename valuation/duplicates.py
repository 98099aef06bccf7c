"""Finding repeated policy ids. Sorting their hashes is several times cheaper than grouping.

Each part writes its ids' hashes, sorted. A slice of the hashes' range is then searched by reading
just that slice from every part, so no step holds more than `AT_ONCE` of them.
"""

from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any
from uuid import uuid4

import numpy as np
from numpy.typing import NDArray

from .. import sql
from .runner import Runner

AT_ONCE = 16_000_000


def write_hashes(con: sql.Connection, ids: str, folder: Path, name: str) -> None:
    """`ids` is a table or query with the column policy_id."""
    folder.mkdir(exist_ok=True)
    query = f"select hash(policy_id) from {ids} where policy_id is not null"
    for number, hashes in enumerate(_lots(con.sql(query).to_arrow_reader(AT_ONCE))):
        draft = folder / f"{uuid4().hex}.draft"
        hashes.sort()
        hashes.tofile(draft)
        draft.replace(folder / f"{name}-{number}.hashes")


def _lots(batches: Iterable[Any]) -> Iterator[NDArray[np.uint64]]:
    """DuckDB's batches end where its buffer does, however many rows are asked for."""
    lot = []
    for batch in batches:
        lot.append(batch.column(0).to_numpy())
        if sum(map(len, lot)) >= AT_ONCE:
            yield np.concatenate(lot)
            lot.clear()
    if lot:
        yield np.concatenate(lot)


def search(runner: Runner, kind: str, folder: Path) -> int:
    """Write the hashes that repeat into the folder, and count them."""
    slices = sum(path.stat().st_size for path in folder.glob("*.hashes")) // (8 * AT_ONCE) + 1
    subjects = [f"{k + 1} of {slices}" for k in range(slices)] if slices > 1 else [""]
    works = {name: partial(_search, folder, k, slices) for k, name in enumerate(subjects)}
    return sum(runner.spread(kind, works))


def _search(folder: Path, number: int, slices: int) -> int:
    low, high = (
        np.uint64(2**64 * k // slices - shift) for k, shift in ((number, 0), (number + 1, 1))
    )
    pieces = [np.empty(0, np.uint64)]
    for path in (path for path in folder.glob("*.hashes") if path.stat().st_size):
        own = np.memmap(path, np.uint64, "r")
        wanted = own[own.searchsorted(low) : own.searchsorted(high, "right")]
        pieces.append(np.array(wanted))  # a view would keep every file open
    hashes = np.concatenate(pieces) if len(pieces) != 2 else pieces[1]
    if len(pieces) > 2:
        hashes.sort()
    repeated = np.unique(hashes[1:][hashes[1:] == hashes[:-1]])
    repeated.tofile(folder / f"{number}.repeated")
    return len(repeated)


def find_duplicates(
    con: sql.Connection, sources: Iterable[str], folder: Path, several_files: bool
) -> None:
    """After `search`, create the temporary table `duplicates`.

    `sources` are queries of policy_id, input_file and input_row, which are run one by one.
    """
    con.execute(
        "create or replace temp table ids (policy_id text, input_file text, input_row bigint)"
    )
    suspects = [np.fromfile(path, np.uint64) for path in folder.glob("*.repeated")]
    if sum(map(len, suspects)):
        sql.load(con, "suspects", {"hash": np.concatenate(suspects)}, "temp table")
        for source in sources:
            con.execute(
                f"insert into ids select policy_id, input_file, input_row from ({source}) "
                "where hash(policy_id) in (from suspects)"
            )
    sql.build(con, "ingest/duplicates", "temp table", several_files=several_files)
