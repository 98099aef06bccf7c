import pytest

from lifereserve import sql
from lifereserve.tasks.ingest.duplicate_ids import find_repeated_hashes, slices, write_hashes


def repeats(folder):
    return sum(map(len, find_repeated_hashes.map(slices(folder))))


def test_a_large_partition_writes_its_hashes_as_one_file(tmp_path):
    with sql.connect() as con:
        con.sql("select range % 499_990 as policy_id from range(500_000)").to_parquet(
            str(tmp_path / "ids")
        )
        write_hashes(con, sql.parquet(tmp_path / "ids"), tmp_path, "a")
    assert [path.stat().st_size for path in tmp_path.glob("*.hashes")] == [8 * 500_000]
    assert repeats(tmp_path) == 10


def test_more_partitions_are_searched_than_files_may_be_open(tmp_path):
    resource = pytest.importorskip("resource")
    with sql.connect() as con:
        for part in range(300):
            write_hashes(con, f"(select {part % 297} as policy_id)", tmp_path, str(part))
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (256, limits[1]))  # as on a Mac
    try:
        assert repeats(tmp_path) == 3
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)
