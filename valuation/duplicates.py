"""Finding repeated policy ids. Sorting their hashes is several times cheaper than grouping."""

import numpy as np

from .. import sql

AT_ONCE = 32_000_000
"""Hashes held in memory at a time."""


def find_duplicates(con: sql.Connection, ids: str, rows: int, several_files: bool) -> None:
    """Create the temporary table `duplicates` from a query of policy_id, input_file, input_row."""
    con.execute(f"create or replace temp view ids as {ids}")
    slices, repeated = rows // AT_ONCE + 1, []
    for remainder in range(slices):
        query = f"select hash(policy_id) as h from ids where h % {slices} = {remainder}"
        hashes = con.sql(query).fetchnumpy()["h"]
        hashes.sort()
        repeated.append(np.unique(hashes[1:][hashes[1:] == hashes[:-1]]))
    sql.load(con, "suspects", {"hash": np.concatenate(repeated)}, "temp table")
    switches = {"several_files": several_files, "any_suspects": any(map(len, repeated))}
    sql.build(con, "ingest/duplicates", "temp table", **switches)
