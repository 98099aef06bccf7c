"""A portfolio from a database: SQLite always, and PostgreSQL where it is installed."""

import json
import os
import random
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from datetime import date
from decimal import Decimal
from itertools import islice
from pathlib import Path

import pyarrow.parquet as pq
import pytest
import sqlalchemy
from projects import POLICIES, project, snapshot, valued

from lifereserve import open_run
from lifereserve.readers.errors import InputError
from lifereserve.readers.portfolio import database, fetched_rows
from lifereserve.readers.portfolio.fetched_rows import write_rows
from lifereserve.readers.settings.project import Project

PASSWORD = "s3cret-pass"
DAY = date(2025, 12, 31)
QUERY = "select * from policies where issue_date <= :date -- not :this\norder by policy_id;"


@pytest.fixture(scope="module")
def postgres():
    folders = [*map(str, Path("/usr/lib/postgresql").glob("*/bin")), os.environ["PATH"]]
    if not (initdb := shutil.which("initdb", path=os.pathsep.join(folders))):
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
            command = [Path(initdb).with_name(name), "-D", "data", *arguments]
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


@pytest.fixture(params=["sqlite", pytest.param("postgres", marks=pytest.mark.servers)])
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


@pytest.mark.slow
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


@pytest.mark.slow
@pytest.mark.parametrize(
    ("query", "words"),
    [
        (
            "select * from policies where issue_date > :date and term > 99",
            "gives 0 rows for 2025-12-31",
        ),
        ("select * from polices", "could not be read"),
        ("delete from policies returning *", "could not be read"),
        ("select * from policies where term = :term", "its only parameter is :date"),
        ("select term, term from policies", "column term"),
    ],
)
def test_a_bad_query_publishes_and_changes_nothing(cli, url, tmp_path, query, words):
    answer = cli("run", queried(tmp_path, query), "--direct")
    assert (answer.status, words in answer.err, (tmp_path / "store").exists()) == (2, True, False)
    with sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool).connect() as connection:
        assert connection.exec_driver_sql("select count(*) from policies").scalar() == 4


@pytest.mark.servers
def test_a_connection_that_is_lost_midway_publishes_nothing(cli, postgres, tmp_path, monkeypatch):
    monkeypatch.setenv("POLICY_DB", postgres)
    query = (
        "select k as policy_id, 'term' as product, 30 as entry_age, :date::date as issue_date, "
        "10 as term, 1000 as sum_insured from generate_series(1, 1000) as k "
        "where case when k = 500 then pg_terminate_backend(pg_backend_pid()) else true end"
    )
    answer = cli("run", queried(tmp_path, query), "--direct")
    assert (answer.status, "or run again" in answer.err) == (2, True)
    assert not (tmp_path / "store").exists()


@pytest.mark.servers
def test_no_error_shows_the_url(cli, postgres, tmp_path, monkeypatch):
    config, port = queried(tmp_path), str(sqlalchemy.make_url(postgres).port)
    for wrong in (
        postgres.replace(PASSWORD, f"{PASSWORD}x"),
        postgres.replace(PASSWORD, f"x@{PASSWORD}"),
        postgres.replace(port, PASSWORD),
        postgres.replace("postgresql", "nosuch"),
        postgres.replace("postgresql", "mysql+pymysql"),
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


def test_a_column_is_what_all_its_values_are(tmp_path):
    columns = {
        "whole": [None, 7, 7],
        "float": [1, 1, 0.1 + 0.2],
        "decimal": [Decimal(1), Decimal("1E+2"), Decimal("100.125")],
        "day": [None, date(2025, 1, 31), None],
        "flag": [True, False, None],
    }
    rows, headers = zip(*columns.values(), [1.125, 2, "n/a"], strict=True), [*columns, "mixed"]
    assert write_rows(headers, lambda n: list(islice(rows, n)), "q", tmp_path / "a.parquet") == 3
    assert pq.read_table(tmp_path / "a.parquet").to_pydict() == columns | {
        "mixed": ["1.1250", "2", "n/a"]
    }


def test_long_rows_are_fetched_and_written_in_pieces_of_bounded_size(tmp_path, monkeypatch):
    monkeypatch.setattr(fetched_rows, "BATCH_BYTES", 100_000)
    rows, sizes = ((k, "x" * 10_000) for k in range(300)), []

    def next_rows(size):
        sizes.append(size)
        return list(islice(rows, size))

    write_rows(["k", "note"], next_rows, "q", tmp_path / "a.parquet")
    with pq.ParquetFile(tmp_path / "a.parquet") as file:
        groups = [file.read_row_group(k)["k"].to_pylist() for k in range(file.num_row_groups)]
    assert 5 <= max(sizes) <= 10
    assert max(map(len, groups)) <= 10
    assert [k for group in groups for k in group] == list(range(300))


@pytest.fixture
def fetched(tmp_path):
    """Gives a query's result on the database in POLICY_DB, by column."""

    def fetch(query, **columns):
        (tmp_path / "q.sql").write_bytes(query.encode())
        target = tmp_path / "q.parquet"
        database.fetch("POLICY_DB", tmp_path / "q.sql", "q.sql", DAY, target, columns)
        return pq.read_table(target).to_pydict()

    return fetch


@pytest.fixture
def server(postgres, monkeypatch):
    """Sets the database's own settings, which are UTC and ISO, MDY until then."""
    engine = sqlalchemy.create_engine(postgres, poolclass=sqlalchemy.NullPool)

    def alter(change):
        with engine.begin() as connection:
            connection.exec_driver_sql(f"alter database postgres {change}")

    for name in ("PGTZ", "PGDATESTYLE", "PGOPTIONS", "PGCLIENTENCODING"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("POLICY_DB", postgres)
    alter("set timezone = 'UTC'")
    yield lambda name, value: alter(f"set {name} = '{value}'")
    alter("reset all")


AWKWARD = [
    *[":", "::", ":date", ":a:b", "[[:digit:]]", "\\", "\\:", "%", "%%", "%s", "%(date)s", "?"],
    *["'", '"', "`", "$", "$$", "$1", "--", "/*", "*/", "[", "]", ";", "E", "é", " ", "\n"],
    "__[POSTCOMPILE_x]",
]


def awkward_column(chance, number, postgres):
    """A column of a query with `{}` for the date, and the header and value that it must have."""

    def words(*without):
        pieces = [piece for piece in AWKWARD if not set(piece) & set(without)]
        return "".join(chance.choices(pieces, k=chance.randint(0, 5)))

    def quoted(text, mark):
        return mark + text.replace(mark, mark * 2) + mark

    text, header = words(), f"c{number}{words()[:30]}"
    cells = [(quoted(text, "'"), text), ("7 % 4", 3), ("cast({} as text)", "2025-12-31")]
    comments = ["", f"--{words(chr(10))}\n", f"/* {words('*')} */"]
    if postgres:
        cells += [
            ("name'\\'", "\\"),
            ("(select a$b$ from (select {}::date as a$b$) as t)", DAY),
            ("(select (array[4, 5, 6])[:2]::text)", "{4,5}"),
            ("(select a[1:n]::text || a[n :n]::text from (select array[4], 1) t(a, n))", "{4}{4}"),
            ("(array[{}])[1] + 1", date(2026, 1, 1)),
            ("'[\"a\"]'::jsonb ? 'a'", True),
        ]
    name = quoted(header, '"')
    cell, value = chance.choice(cells)
    return f"{cell} {chance.choice(comments)} as {name}", header, value


@pytest.mark.parametrize("seed", range(10))
def test_the_database_gets_the_query_as_written(url, fetched, seed):
    chance, postgres = random.Random(seed), url.startswith("postgresql")
    columns = [awkward_column(chance, k, postgres) for k in range(chance.choice([3, 150]))]
    query = "select " + ", ".join(column for column, _, _ in columns)
    if postgres:
        query += ", (select statement from pg_cursors where name <> '') as received"
    received = []

    def trace(connection, _):
        if not postgres:
            connection.set_trace_callback(received.append)

    sqlalchemy.event.listen(sqlalchemy.NullPool, "connect", trace)
    try:
        result = fetched(query.replace("{}", ":date"))
    finally:
        sqlalchemy.event.remove(sqlalchemy.NullPool, "connect", trace)
    constant = "CAST('2025-12-31' AS DATE)" if postgres else "('2025-12-31')"
    assert result.pop("received", received)[-1].endswith(query.replace("{}", constant))
    assert result == {header: [value] for _, header, value in columns}


@pytest.mark.servers
def test_a_filter_with_a_character_class_leaves_out_the_test_policy(server, fetched):
    query = "select id from (values ('A1'), ('TEST7')) as t(id) where id !~ '^TEST[[:digit:]]'"
    assert fetched(query) == {"id": ["A1"]}


def issued(*cells, kind="date"):
    """A query for a policy with each of these issue dates."""
    values = ", ".join(f"({k}, '{cell}'::{kind})" for k, cell in enumerate(cells, 1))
    return (
        "select policy_id, 'term' as product, 30 as entry_age, 20 as term, 1000 as sum_insured, "
        f"issue_date from (values {values}) as t(policy_id, issue_date)"
    )


@pytest.mark.servers
@pytest.mark.parametrize(
    ("in_url", "column"),
    [
        ("", "(issue_date at time zone 'Europe/Zurich')::date as issue_date"),
        ("?timezone=Europe/Zurich", "issue_date"),
    ],
)
def test_an_instant_gives_its_day_in_the_zone_that_is_named(
    server, postgres, tmp_path, monkeypatch, in_url, column
):
    monkeypatch.setenv("POLICY_DB", postgres + in_url)
    query = issued("2015-01-31 23:00Z", "2015-06-30 22:00Z", kind="timestamptz")
    query = query.replace("issue_date", column, 1)
    [path] = Project.open(queried(tmp_path, query)).fetched(tmp_path).inputs.portfolio.values()
    results = valued(project(tmp_path / "file", path.read_bytes(), path="a.parquet"))
    assert list(results.issue_date.astype(str)) == ["2015-02-01", "2015-07-01"]


@pytest.mark.servers
def test_only_an_instant_that_is_valued_needs_a_cast(server, fetched):
    query = "select '2015-01-31 23:00Z'::timestamptz as start"
    assert fetched(query) == {"start": ["2015-01-31 23:00:00+00"]}
    with pytest.raises(InputError, match=r"column start: .*\(start at time zone"):
        fetched(query, issue_date="Start")


@pytest.mark.servers
@pytest.mark.parametrize("zone", ["Mars/Olympus", "%2B01:00"])
def test_a_time_zone_must_be_a_known_name(server, postgres, fetched, monkeypatch, zone):
    monkeypatch.setenv("POLICY_DB", f"{postgres}?timezone={zone}")
    with pytest.raises(InputError, match="POLICY_DB: the database does not know its time zone"):
        fetched("select 1")


@pytest.mark.servers
@pytest.mark.parametrize(
    ("variable", "value"),
    [
        ("PGTZ", "America/New_York"),
        ("PGOPTIONS", "-c TimeZone=Asia/Tokyo"),
        ("PGDATESTYLE", "German"),
        ("PGOPTIONS", "--datestyle=DMY"),
    ],
)
def test_a_setting_of_the_client_that_can_change_a_day_is_refused(
    server, fetched, monkeypatch, variable, value
):
    monkeypatch.setenv(variable, value)
    with pytest.raises(InputError, match=f"{variable}.*; unset it"):
        fetched("select 1")


@pytest.mark.servers
def test_a_cast_to_a_date_goes_by_the_urls_zone_or_else_the_databases(
    server, postgres, fetched, monkeypatch
):
    query = "select '2015-01-31 23:00Z'::timestamptz::date as a"
    server("timezone", "Europe/Zurich")
    assert fetched(query) == {"a": [date(2015, 2, 1)]}
    monkeypatch.setenv("PGTZ", "Asia/Tokyo")
    monkeypatch.setenv("POLICY_DB", f"{postgres}?timezone=UTC")
    assert fetched(query) == {"a": [date(2015, 1, 31)]}


@pytest.mark.servers
@pytest.mark.parametrize("by_client", [False, True])
def test_the_formats_of_a_session_change_no_value(server, fetched, monkeypatch, by_client):
    formats = {
        "intervalstyle": "iso_8601",
        "extra_float_digits": "-12",
        "client_encoding": "LATIN1",
        "bytea_output": "escape",
    }
    server("datestyle", "German")
    if by_client:
        monkeypatch.setenv("PGOPTIONS", " ".join(f"-c {n}={v}" for n, v in formats.items()))
        monkeypatch.setenv("PGCLIENTENCODING", "SQL_ASCII")
    else:
        for name, value in formats.items():
            server(name, value)
    cells = {
        "'31.01.2015'::date": date(2015, 1, 31),
        "'2015-02-01Z'::timestamptz": "2015-02-01 00:00:00+00",
        "'2015-02-01 10:00:00.5'::timestamp": "2015-02-01 10:00:00.5",
        "'14 months'::interval": "1 year 2 mons",
        "'24:00'::time": "24:00:00",
        "123456.789::float8": 123456.789,
        "'Győr'": "Győr",
        "'a'::bytea": "61",
    }
    result = fetched("select " + ", ".join(f"{cell} as c{k}" for k, cell in enumerate(cells)))
    assert [cell for [cell] in result.values()] == list(cells.values())


@pytest.mark.servers
@pytest.mark.parametrize("kind", ["date", "timestamp", "timestamptz"])
def test_a_date_beyond_the_calendar_is_a_fault_of_its_row(
    cli, server, postgres, tmp_path, monkeypatch, kind
):
    monkeypatch.setenv("POLICY_DB", f"{postgres}?timezone=UTC")
    cells = ["2015-02-01", "infinity", "-infinity", "2015-02-01 BC", "12015-02-01"]
    answer = cli("check", queried(tmp_path, issued(*cells, kind=kind)))
    faults = [line for line in answer.err.splitlines() if "is not a date; write it as" in line]
    assert answer.status == 2
    assert [line.split(": ")[1] for line in faults] == [
        f"policies.sql, row {row}, column issue_date" for row in (2, 3, 4, 5)
    ]


@pytest.mark.servers
def test_values_that_python_lacks_do_no_harm_where_they_are_carried(cli, server, tmp_path):
    query = (
        "select *, 'infinity'::date as a, array['-infinity'::timestamptz] as b, 'NaN'::numeric c, "
        "'[2015-01-01,infinity)'::daterange as d, '100000000 years'::interval as e, "
        f"'Infinity'::float8 as f from ({issued('2015-02-01')}) as policies"
    )
    answer = cli("run", queried(tmp_path, query), "--direct", "--json")
    assert (answer.status, json.loads(answer.out)["warnings"]) == (0, [])


@pytest.mark.servers
@pytest.mark.parametrize("cell", ["'NaN'::numeric", "'Infinity'::numeric", "'-Infinity'::float8"])
def test_an_amount_that_is_no_number_is_a_fault_of_its_row(cli, server, tmp_path, cell):
    amount = f"case policy_id when 1 then 1000.5 else {cell} end"
    query = issued("2015-02-01", "2015-02-01").replace("1000", amount)
    answer = cli("check", queried(tmp_path, query))
    assert (answer.status, "row 2, column sum_insured" in answer.err) == (2, True)


@pytest.mark.servers
def test_money_is_an_amount(server, tmp_path):
    config = queried(tmp_path, issued("2015-02-01").replace("1000", "1234.5::money"))
    [path] = Project.open(config).fetched(tmp_path).inputs.portfolio.values()
    results = valued(project(tmp_path / "file", path.read_bytes(), path="a.parquet"))
    assert list(results.sum_insured) == [1234.5]


SIGNALLED = """
import signal, sqlalchemy, sys
from lifereserve.cli.main import main

class Terminated(BaseException):  # as Prefect has one
    pass

def terminate(*_):
    raise Terminated

@sqlalchemy.event.listens_for(sqlalchemy.Engine, "before_cursor_execute")
def announce(connection, cursor, statement, *_):
    if "endless" in statement:
        print("started", flush=True)

signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
signal.signal(signal.SIGUSR1, terminate)
try:
    sys.exit(main())
except Terminated:
    sys.exit("error: interrupted")
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="it has no such signals")
@pytest.mark.parametrize(
    ("command", "name"), [("check", "SIGINT"), ("run --direct", "SIGTERM"), ("check", "SIGUSR1")]
)
def test_a_signal_stops_an_endless_query(url, tmp_path, command, name):
    query = "with recursive endless(k) as (select 1 union all select k from endless) "
    config = queried(tmp_path, query + "select count(*) from endless")
    engine = sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool)

    def server_comes_to(queries):
        running = "select count(*) from pg_stat_activity where query ^@ 'FETCH' and state='active'"
        for _ in range(600):
            with engine.connect() as connection:
                if (
                    url.startswith("sqlite")
                    or connection.scalar(sqlalchemy.text(running)) == queries
                ):
                    return True
            time.sleep(0.1)
        return False

    arguments = [sys.executable, "-c", SIGNALLED, *command.split(), config]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            assert process.stdout.readline() == b"started\n"
            assert server_comes_to(1)
            time.sleep(0.2)  # for SQLite to be at work
            process.send_signal(getattr(signal, name))
            errors = process.communicate(timeout=60)[1].decode()
        finally:
            process.kill()
    assert (errors.splitlines()[-1], "Traceback" in errors) == ("error: interrupted", False)
    assert server_comes_to(0)
    assert not (tmp_path / "store").exists()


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
    with pytest.raises(InputError, match="'%H' does not stand for a part of the valuation date"):
        Project.open(project(tmp_path, None, path="{date:%H}.csv"))
