import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import duckdb

from lifereserve import sql


def test_threads_open_a_database_one_after_another(tmp_path, monkeypatch):
    events, connect = [], duckdb.connect

    def slowly(*arguments, **options):
        events.append("opening")
        time.sleep(0.05)
        con = connect(*arguments, **options)
        events.append("open")
        return con

    def total(number):
        with sql.connect(tmp_path / "shared.duckdb") as con:
            sql.load(con, "own", {"amount": [number, 10]}, "temp table")
            return sql.one(con, "select sum(amount) from own")

    monkeypatch.setattr(duckdb, "connect", slowly)
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(total, range(3))) == [10, 11, 12]
    assert events == ["opening", "open"] * 3


def test_a_connection_spills_outside_the_users_folder_and_clears_up(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with sql.connect(memory_limit="20MB", threads=1) as con:
        con.execute("create table numbers as from range(4_000_000)")
        spilled = Path(sql.one(con, "select path from duckdb_temporary_files()"))
        assert list(tmp_path.iterdir()) == []
    assert not spilled.parent.exists()
