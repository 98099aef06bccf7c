import time
from concurrent.futures import ThreadPoolExecutor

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
