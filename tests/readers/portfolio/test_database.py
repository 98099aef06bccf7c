"""A portfolio from a database: SQLite always, and PostgreSQL where it is installed."""

import json
import os
import shutil
import socket
import sqlite3
import subprocess
import tempfile
from contextlib import closing
from datetime import date
from decimal import Decimal
from pathlib import Path

import pyarrow.parquet as pq
import pytest
import sqlalchemy
from projects import POLICIES, project, snapshot, valued

from lifereserve import open_run
from lifereserve.readers.errors import InputError
from lifereserve.readers.portfolio import database
from lifereserve.readers.portfolio.fetched_rows import write_rows
from lifereserve.readers.settings.project import Project

PASSWORD = "s3cret-pass"
QUERY = "select * from policies where issue_date <= :date -- not :this\norder by policy_id;"


@pytest.fixture(scope="module")
def postgres():
    folders = [*map(str, Path("/usr/lib/postgresql").glob("*/bin")), os.environ["PATH"]]
    if not (found := shutil.which("initdb", path=os.pathsep.join(folders))):
        assert not os.environ.get("LIFERESERVE_NEEDS_POSTGRES")
        pytest.skip("PostgreSQL is not installed")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    user = "nobody" if hasattr(os, "geteuid") and os.geteuid() == 0 else None  # it refuses root
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "password").write_text(PASSWORD)
        if user:
            shutil.chown(folder, user)

        def call(name, *arguments):
            command = [Path(found).with_name(name), "-D", "data", *arguments]
            subprocess.run(command, cwd=folder, user=user, check=True, stdout=subprocess.DEVNULL)

        call(
            "initdb",
            "-U",
            "valuer",
            "--pwfile",
            "password",
            "-A",
            "scram-sha-256",
            "-N",
            "-E",
            "UTF8",
            "--no-locale",
        )
        call("pg_ctl", "-w", "-l", "log", "-o", f"-h 127.0.0.1 -p {port} -k {folder}", "start")
        try:
            yield f"postgresql://valuer:{PASSWORD}@127.0.0.1:{port}/postgres"
        finally:
            call("pg_ctl", "-m", "immediate", "stop")


@pytest.fixture(params=["sqlite", "postgres"])
def url(request, tmp_path, monkeypatch):
    url = (
        f"sqlite:///{tmp_path / 'book.db'}"
        if request.param == "sqlite"
        else request.getfixturevalue("postgres")
    )
    rows = [[cell or None for cell in line.split(",")] for line in POLICIES.splitlines()[1:]]
    with sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool).begin() as connection:
        connection.exec_driver_sql("drop table if exists policies")
        connection.exec_driver_sql(
            "create table policies (policy_id text, product text, entry_age int, issue_date date, "
            "term int, premium_term int, sum_insured numeric(14, 3))"
        )
        for row in [*rows, ["later", "term", 30, "2026-01-01", 10, None, 1]]:
            cells = ", ".join("null" if cell is None else f"'{cell}'" for cell in row)
            connection.exec_driver_sql(f"insert into policies values ({cells})")
    monkeypatch.setenv("POLICY_DB", url)
    return url


def queried(folder, query=QUERY):
    config = project(folder, None)
    source = 'database_env = "POLICY_DB"\nquery = "policies.sql"'
    config.write_text(config.read_text().replace('path = "policies.csv"', source))
    (folder / "policies.sql").write_text(query)
    return config


def test_a_query_is_valued_like_a_file_and_recomputes_without_the_database(
    cli, url, tmp_path, monkeypatch
):
    config = queried(tmp_path / "project")
    assert "in force     3" in cli("check", config).out
    first, second = (cli("run", config, "--direct", "--json") for _ in range(2))
    figures = json.loads(first.out)
    assert figures["reserve_exact"] == pytest.approx(valued(project(tmp_path)).reserve_exact.sum())
    assert (figures["warnings"], json.loads(second.out)["status"]) == ([], "reused")
    written = b"".join(filter(None, snapshot(config.parent).values())) + first.err.encode()
    assert [text for text in (url, PASSWORD, "book.db") if text.encode() in written] == []
    monkeypatch.delenv("POLICY_DB")
    stored = open_run(figures["run_dir"])
    assert stored.verify(recompute=True)
    assert "policies.sql, row 1" in stored.explain("007")


@pytest.mark.parametrize(
    ("query", "words"),
    [
        (
            "select * from policies where issue_date > :date and term > 99",
            "gives 0 rows for 2025-12-31",
        ),
        ("select * from polices", "could not be read"),
        ("delete from policies returning *", "could not be read"),
        ("select * from policies where term = :term", "row 1: no parameter :term"),
        ("select term, term from policies", "column term"),
    ],
)
def test_a_bad_query_publishes_and_changes_nothing(cli, url, tmp_path, query, words):
    answer = cli("run", queried(tmp_path, query), "--direct")
    assert (answer.status, words in answer.err, (tmp_path / "store").exists()) == (2, True, False)
    with sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool).connect() as connection:
        assert connection.exec_driver_sql("select count(*) from policies").scalar() == 4


def test_a_connection_that_is_lost_midway_publishes_nothing(cli, postgres, tmp_path, monkeypatch):
    monkeypatch.setenv("POLICY_DB", postgres)
    monkeypatch.setattr(database, "AT_ONCE", 100)
    query = (
        "select k as policy_id, 'term' as product, 30 as entry_age, :date::date as issue_date, "
        "10 as term, 1000 as sum_insured from generate_series(1, 1000) as k "
        "where case when k = 500 then pg_terminate_backend(pg_backend_pid()) else true end"
    )
    answer = cli("run", queried(tmp_path, query), "--direct")
    assert (answer.status, "run again if the connection was lost" in answer.err) == (2, True)
    assert not (tmp_path / "store").exists()


def test_no_error_shows_the_url(cli, postgres, tmp_path, monkeypatch):
    config, port = queried(tmp_path), str(sqlalchemy.make_url(postgres).port)
    for wrong in (
        postgres.replace(PASSWORD, f"{PASSWORD}x"),
        postgres.replace(PASSWORD, f"x@{PASSWORD}"),
        postgres.replace(port, PASSWORD),
        postgres.replace("postgresql", "nosuch"),
        postgres.replace("postgresql", "postgresql+pg8000"),
        postgres + f"?sslmode={PASSWORD}",
        f"sqlite:///{tmp_path / PASSWORD}",
        "",
    ):
        monkeypatch.setenv("POLICY_DB", wrong)
        answer = cli("check", config)
        assert (answer.status, "POLICY_DB" in answer.err) == (2, True)
        assert [
            part for part in (PASSWORD, "valuer", "127.0.0.1", port) if part in answer.err
        ] == []
    assert not (tmp_path / PASSWORD).exists()
    config.write_text(config.read_text().replace("POLICY_DB", postgres))
    answer = cli("check", config)
    assert (answer.status, PASSWORD in answer.err) == (2, False)


def test_a_column_is_what_all_its_cells_are(tmp_path):
    columns = {
        "whole": [None, 7, 7],
        "float": [1, 1, 0.1 + 0.2],
        "decimal": [Decimal(1), Decimal("1E+2"), Decimal("100.125")],
        "day": [None, date(2025, 1, 31), None],
        "flag": [True, False, None],
    }
    rows = list(zip(*columns.values(), [1.125, 2, "n/a"], strict=True))
    assert write_rows([*columns, "mixed"], [rows[:2], rows[2:]], "q", tmp_path / "a.parquet") == 3
    assert pq.read_table(tmp_path / "a.parquet").to_pydict() == columns | {
        "mixed": ["1.1250", "2", "n/a"]
    }


def test_sqlite_is_streamed_in_batches(tmp_path, monkeypatch):
    with closing(sqlite3.connect(tmp_path / "a.db")) as connection:
        connection.execute("create table t (a)")
    (tmp_path / "q.sql").write_text(
        "with recursive n(k) as (select 1 union all select k + 1 from n where k < 250) "
        "select k, ':date' as text, :valuation_date as day from n"
    )
    sizes = []
    monkeypatch.setenv("DB", f"sqlite:///{tmp_path / 'a.db'}")
    monkeypatch.setattr(database, "AT_ONCE", 100)
    monkeypatch.setattr(
        database,
        "write_rows",
        lambda _, batches, *__: sizes.extend((len(b), *b[0][1:]) for b in batches) or 1,
    )
    database.fetch("DB", tmp_path / "q.sql", "q.sql", date(2025, 12, 31), tmp_path / "out")
    assert sizes == [(size, ":date", "2025-12-31") for size in (100, 100, 50)]


def test_paths_hold_the_valuation_date(tmp_path):
    config = project(
        tmp_path,
        None,
        path="{date:%Y}/q{date:%q-%b}.csv",
        more='[curves.c]\nsource = "{date}.csv"\n[best_estimate]',
    )
    (tmp_path / "2026").mkdir()
    for name in ("2026/q2-Jun.csv", "2026-06-30.csv"):
        (tmp_path / name).touch()
    inputs = Project.open(config, "2026-06-30").inputs
    assert [*inputs.portfolio, *inputs.assumptions] == ["2026/q2-Jun.csv", "2026-06-30.csv"]
    with pytest.raises(InputError, match=r"2025/q4-Dec\.csv: no such file"):
        Project.open(config)
    with pytest.raises(InputError, match="'%H' is no part of a date"):
        Project.open(project(tmp_path, None, path="{date:%H}.csv"))
    assert list(Project.open(project(tmp_path, path="{date}.csv")).inputs.portfolio) == [
        "{date}.csv"
    ]
