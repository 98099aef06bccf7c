"""The settings of a PostgreSQL session, on which a query's result must not depend unnoticed.

Those that only say how a value is written are fixed. The time zone and the order of day and month
also change what a query means, as in `issued::date`. They are the database's own, or the URL's.
If the client's environment sets one instead, the query has to give the same with other values.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, Literal, NamedTuple

import sqlalchemy

from ..errors import InputError

CONNECT_SECONDS = 30
CANCEL_SECONDS = 5
TIMESTAMPTZ = 1184  # the type's number in a cursor's description
FORMATS = {"DateStyle": "ISO", "IntervalStyle": "postgres", "extra_float_digits": "3"}
STATE_ZONE = "name the book's time zone in the database's URL, as in ?timezone=Europe/Zurich"

Source = Literal["database", "url", "environment"]


class Setting(NamedTuple):
    name: str
    variable: str
    extremes: tuple[str, str]
    remedy: str


ZONE = Setting("TimeZone", "PGTZ", ("Etc/GMT+12", "Etc/GMT-14"), STATE_ZONE)
ORDER = Setting(
    "DateStyle",
    "PGDATESTYLE",
    ("ISO, DMY", "ISO, MDY"),
    "write dates as 2025-12-31, or read them with to_date",
)


class Session(NamedTuple):
    sources: dict[Setting, Source]
    backslashes: bool
    """Whether a backslash escapes in a plain string."""


def create_engine(url: sqlalchemy.URL) -> sqlalchemy.Engine:
    url = url.difference_update_query(["timezone"])  # which is ours, and not the driver's
    if url.get_driver_name().startswith("psycopg"):
        defaults = {"connect_timeout": str(CONNECT_SECONDS), "client_encoding": "utf8"}
        url = url.set(query={**defaults, **url.query})
    engine = sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool)
    if url.get_driver_name() == "psycopg":
        sqlalchemy.event.listen(engine, "invalidate", _cancel)
    # One snapshot, so that a query that is run again sees the same rows.
    return engine.execution_options(postgresql_readonly=True, isolation_level="REPEATABLE READ")


def prepare(connection: sqlalchemy.Connection, url: sqlalchemy.URL, variable: str) -> Session:
    sources = {setting: _source(connection, url, setting) for setting in (ZONE, ORDER)}
    for name, value in FORMATS.items():
        _set(connection, name, value)
    for zone in url.normalized_query.get("timezone", ()):
        # PostgreSQL would also take +01:00, and mean an hour west of Greenwich.
        known = sqlalchemy.text("select 1 from pg_timezone_names where lower(name) = lower(:zone)")
        if not connection.scalar(known, {"zone": zone}):
            raise InputError(f"{variable}: the database does not know its time zone; {STATE_ZONE}")
        _set(connection, ZONE.name, zone)
        sources[ZONE] = "url"
    if url.get_driver_name() == "psycopg":
        from .postgres_loaders import register

        register(connection.connection.driver_connection)  # type: ignore[arg-type]
    conforming = connection.exec_driver_sql("show standard_conforming_strings").scalar()
    return Session(sources, conforming == "off")


@contextmanager
def changed(connection: sqlalchemy.Connection, setting: Setting, value: str) -> Iterator[None]:
    with connection.begin_nested() as savepoint:
        _set(connection, setting.name, value)
        yield
        savepoint.rollback()


def _cancel(connection: Any, *_: object) -> None:
    """Stop the server's work when a connection is dropped in the middle of a query.

    psycopg does so itself on Ctrl-C, but not on the exception that Prefect makes of SIGTERM.
    """
    with suppress(connection.Error):
        connection.cancel_safe(timeout=CANCEL_SECONDS)


def _source(connection: sqlalchemy.Connection, url: sqlalchemy.URL, setting: Setting) -> Source:
    source = sqlalchemy.text("select source from pg_settings where name = :name")
    # A pooler passes a client's setting on with `set`, which makes it the session's.
    if connection.scalar(source, {"name": setting.name}) not in ("client", "session"):
        return "database"
    in_url = setting.name.lower() in str(url.query.get("options", "")).lower()
    return "url" if in_url and not os.environ.get(setting.variable) else "environment"


def _set(connection: sqlalchemy.Connection, name: str, value: str) -> None:
    """For this transaction only, since a pooler may lend the connection to others."""
    statement = sqlalchemy.text("select set_config(:name, :value, true)")
    connection.execute(statement, {"name": name, "value": value})
