"""A portfolio from a query on a database, streamed into a Parquet file through SQLAlchemy.

The URL is a secret. A driver's message may quote parts of it, so none leaves here unscrubbed.
"""

import os
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import sqlalchemy
from sqlalchemy.exc import DataError, SQLAlchemyError

from ..errors import InputError
from ..files.encodings import decode
from ..files.names import fold
from . import postgres_session
from .columns import COLUMNS, Headers, wanted_headers
from .fetched_rows import digests, write_rows
from .instants import check_days
from .postgres_session import TIMESTAMPTZ, ZONE, Session, Setting, Source
from .query_text import with_date

SQLITE_STEPS = 100_000
"""How many of SQLite's instructions may run before Python looks for a signal."""


def fetch(
    variable: str,
    query: Path,
    label: str,
    day: date,
    target: Path,
    columns: Headers | None = None,
) -> None:
    """Run the query in the file `query` on the database whose URL is in the `variable`.

    `columns` is the portfolio's setting of that name, which tells the columns that are dates.
    """
    text, url = decode(query.read_bytes(), label)[0], _url(variable)
    wanted = wanted_headers(columns or {})
    dates = {header for header, name in wanted.items() if COLUMNS[name].kind == "date"}
    remedy = f"check the URL in {variable}, and that the database is running"
    try:
        with _reading(url, variable) as (connection, session):
            remedy = "correct the query, or run again if the connection was lost"
            constant = _constant(day, connection.dialect)
            text = with_date(text, label, constant, url.get_backend_name(), session.backslashes)
            statement = _Statement(connection, text, label)
            rows, instants = statement.write(target, dates, session.sources.get(ZONE, "database"))
            for setting, source in session.sources.items():
                if source == "environment":
                    statement.check_independent(setting, target, instants)
        if rows:
            return
        fault = f"{label}: the query gives {rows} rows for {day}; check it, and the valuation date"
    except InputError:
        raise
    except ImportError as error:
        fault = (
            f"{variable}: its database needs the driver {error.name or ''!r}; install that, or "
            "lifereserve's extra `database` for PostgreSQL"
        )
    except (SQLAlchemyError, ValueError, TypeError) as error:
        original = getattr(error, "orig", None) or error
        if getattr(original, "sqlite_errorname", "") == "SQLITE_INTERRUPT":
            raise KeyboardInterrupt from None  # sqlite3 has swallowed the signal's own exception
        cause = _scrubbed(str(original), url)
        fault = f"{label}: the database could not be read ({cause}); {remedy}"
    raise InputError(fault)  # outside the handler, so that the driver's error is not attached


@dataclass(frozen=True)
class _Statement:
    connection: sqlalchemy.Connection
    text: str
    label: str

    def write(
        self, target: Path, dates: Collection[str] = (), zone: Source = "database"
    ) -> tuple[int, list[str]]:
        """Gives the number of rows, and the headers of the columns of type `timestamptz`."""
        options = {"no_parameters": True, "stream_results": True}
        with self.connection.exec_driver_sql(self.text, execution_options=options) as result:
            headers, rows_read = list(result.keys()), 0
            # A result with no rows has closed its cursor already.
            postgres = self.connection.dialect.name == "postgresql" and result.cursor
            types = [column[1] for column in result.cursor.description] if postgres else []
            instants = {k: headers[k] for k, kind in enumerate(types) if kind == TIMESTAMPTZ}
            days = {k: header for k, header in instants.items() if fold(header) in dates}

            def next_rows(size: int) -> Sequence[Sequence[Any]]:
                nonlocal rows_read
                rows = result.fetchmany(size)
                check_days(rows, rows_read, days, zone, self.label)
                rows_read += len(rows)
                return rows

            return write_rows(headers, next_rows, self.label, target), list(instants.values())

    def check_independent(self, setting: Setting, written: Path, instants: Collection[str]) -> None:
        """Refuse a result that changes with `setting`, except in the columns `instants`."""
        expected, again = digests(written), written.with_suffix(".again")
        for value in setting.extremes:
            # A date that cannot be read in the other order, such as 31/12/2025, is unambiguous.
            with suppress(DataError), postgres_session.changed(self.connection, setting, value):
                self.write(again)
                differing = [
                    header
                    for header, digest in digests(again).items()
                    if digest != expected[header] and header not in instants
                ]
                if differing:
                    raise InputError(
                        f"{self.label}, column {differing[0]}: its values change with the "
                        f"database setting {setting.name}, which comes from {setting.variable} or "
                        f"PGOPTIONS on this machine; unset that, or {setting.remedy}"
                    )
        again.unlink(missing_ok=True)


def _constant(day: date, dialect: sqlalchemy.Dialect) -> str:
    if dialect.name == "sqlite":  # whose dates are text
        return f"('{day}')"
    cast = sqlalchemy.cast(sqlalchemy.literal(day), sqlalchemy.Date)
    return str(cast.compile(dialect=dialect, compile_kwargs={"literal_binds": True}))


def _url(variable: str) -> sqlalchemy.URL:
    if not (given := os.environ.get(variable, "").strip()):
        raise InputError(f"{variable}: this variable is not set; set it to the database's URL")
    try:
        url = sqlalchemy.make_url(re.sub("^postgres://", "postgresql://", given))
    except (SQLAlchemyError, ValueError):
        url = None
    if url is None or "@" in (url.host or ""):  # which would be the rest of a password
        raise InputError(
            f"{variable}: its value is not the URL of a database; write it as sqlite:///FILE or "
            "postgresql://USER:PASSWORD@HOST/NAME, with an @ in the password as %40"
        )
    lacks_file = "uri" not in url.query and not Path(url.database or "").is_file()
    if url.get_backend_name() == "sqlite" and lacks_file:  # SQLite would create it
        raise InputError(f"{variable}: its SQLite file does not exist; correct the URL")
    return url


@contextmanager
def _reading(url: sqlalchemy.URL, variable: str) -> Iterator[tuple[sqlalchemy.Connection, Session]]:
    """A connection that commits nothing.

    On SQLite and PostgreSQL it cannot write, and a signal stops its query.
    """
    backend = url.get_backend_name()
    if backend == "postgresql":
        engine = postgres_session.create_engine(url)
    else:
        engine = sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool)
    with engine.connect() as connection:
        session = Session({}, backslashes=backend in ("mysql", "mariadb"))
        if backend == "postgresql":
            session = postgres_session.prepare(connection, url, variable)
        elif backend == "sqlite":
            connection.exec_driver_sql("pragma query_only = on")
            # Python handles a signal only while it runs Python, for which any function will do.
            connection.connection.set_progress_handler(lambda: None, SQLITE_STEPS)
        yield connection, session


def _scrubbed(message: str, url: sqlalchemy.URL) -> str:
    options: Sequence[str] = [text for texts in url.normalized_query.values() for text in texts]
    parts = [url.password, url.username, url.host, url.port, url.database, *options]
    secrets = sorted({str(part) for part in parts if part}, key=len, reverse=True)
    if url.password:
        message = message.replace(url.password, "…")
    patterns = [rf"(?<!\w){re.escape(secret)}(?!\w)" for secret in secrets]
    message = re.sub(
        "|".join([r"(?<!\S)\S+://\S+", r"(?<!\d)\d+(\.\d+){3}", *patterns]), "…", message
    )
    return message.strip().partition("\n")[0][:300]
