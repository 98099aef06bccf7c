"""A portfolio from a query on a database, streamed into a Parquet file through SQLAlchemy.

The URL is a secret. A driver's message may quote parts of it, so none leaves here unscrubbed.
"""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Any

import sqlalchemy
from sqlalchemy.exc import SQLAlchemyError

from ..errors import InputError
from ..files.encodings import decode
from ..files.names import fold
from .columns import COLUMNS, Headers, wanted_headers
from .fetched_rows import write_rows

QUOTE_OR_COMMENT = r"""'[^']*'|"[^"]*"|--[^\n\r]*|/\*.*?(?:\*/|\Z)"""
PARAMETER = re.compile(rf"({QUOTE_OR_COMMENT})|(?<![:\w]):date\b", re.DOTALL)
STREAMED_AS_WRITTEN = {"stream_results": True, "no_parameters": True}
TIMESTAMPTZ = 1184  # the type's number in a cursor's description


def fetch(
    variable: str, query: Path, label: str, day: date, target: Path, columns: Headers
) -> None:
    """Run the query in the file `query` on the database whose URL is in the `variable`."""
    text, url = decode(query.read_bytes(), label)[0], _url(variable)
    remedy = f"check the URL in {variable}, and that the database is running"
    try:
        with _connect(url, variable) as connection:
            remedy = "correct the query (its only parameter is :date), or run again"
            text = _with_date(text, day, connection.dialect)
            with connection.exec_driver_sql(text, execution_options=STREAMED_AS_WRITTEN) as result:
                if url.get_backend_name() == "postgresql" and "timezone" not in url.query:
                    _refuse_instants_as_dates(result, columns, label)
                if write_rows(list(result.keys()), result.fetchmany, label, target):
                    return
        fault = f"{label}: the query gives 0 rows for {day}; check it, and the valuation date"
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


def _with_date(text: str, day: date, dialect: sqlalchemy.Dialect) -> str:
    """The date goes in as a constant. To bind it, the driver would rewrite `%` and `:` too."""
    cast = sqlalchemy.cast(sqlalchemy.literal(day), sqlalchemy.Date)
    constant = str(cast.compile(dialect=dialect, compile_kwargs={"literal_binds": True}))
    if dialect.name == "sqlite":  # whose dates are text
        constant = f"('{day}')"
    return PARAMETER.sub(lambda match: match[1] or constant, text).rstrip().rstrip(";")


def _refuse_instants_as_dates(result: Any, columns: Headers, label: str) -> None:
    """A `timestamptz` keeps no zone, so midnight in Zurich may come as 23:00 of the day before."""
    dates = [key for key, name in wanted_headers(columns).items() if COLUMNS[name].kind == "date"]
    for header, kind, *_ in result.cursor.description if result.cursor else ():  # if it has rows
        if kind == TIMESTAMPTZ and fold(header) in dates:
            raise InputError(
                f"{label}, column {header}: the day of a timestamptz depends on the time zone; "
                f"cast it in the book's own, as in ({header} at time zone 'Europe/Zurich')::date"
            )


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
def _connect(url: sqlalchemy.URL, variable: str) -> Iterator[sqlalchemy.Connection]:
    """Nothing is committed. On SQLite and PostgreSQL nothing is written, and signals stop it."""
    if url.get_backend_name() == "postgresql":
        from . import postgres

        with postgres.connect(url, variable) as connection:
            yield connection
        return
    with sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool).connect() as connection:
        if url.get_backend_name() == "sqlite":
            connection.exec_driver_sql("pragma query_only = on")
            # Python handles a signal only while it runs Python, for which any function will do.
            connection.connection.set_progress_handler(lambda: None, 100_000)
        yield connection


def _scrubbed(message: str, url: sqlalchemy.URL) -> str:
    options = [text for texts in url.normalized_query.values() for text in texts]
    parts = [url.password, url.username, url.host, url.port, url.database, *options]
    secrets = sorted({str(part) for part in parts if part}, key=len, reverse=True)
    if url.password:
        message = message.replace(url.password, "…")
    patterns = [rf"(?<!\w){re.escape(secret)}(?!\w)" for secret in secrets]
    message = re.sub(
        "|".join([r"(?<!\S)\S+://\S+", r"(?<!\d)\d+(\.\d+){3}", *patterns]), "…", message
    )
    return message.strip().partition("\n")[0][:300]
