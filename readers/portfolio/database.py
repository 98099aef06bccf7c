"""A portfolio from a query on a database, streamed into a Parquet file through SQLAlchemy.

The URL is a secret. A driver's message may quote parts of it, so none leaves here unscrubbed.
"""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Any

import sqlalchemy
from sqlalchemy.exc import SQLAlchemyError

from ..errors import InputError
from ..files.encodings import decode
from .fetched_rows import write_rows

AT_ONCE = 50_000
CONNECT_SECONDS = 30
TOKENS = re.compile(r"""'[^']*'|"[^"]*"|--[^\n]*|/\*.*?\*/|(?<![:\w]):(?P<name>\w+)""", re.DOTALL)


def fetch(variable: str, query: Path, label: str, day: date, target: Path) -> None:
    """Run the query in the file `query` on the database whose URL is in the `variable`."""
    statement, url = _statement(decode(query.read_bytes(), label)[0], label, day), _url(variable)
    remedy = f"check the URL in {variable}, and that the database is running"
    try:
        with _reading(url) as connection:
            remedy = "correct the query, or run again if the connection was lost"
            result = connection.execution_options(yield_per=AT_ONCE).execute(statement)
            if rows := write_rows(list(result.keys()), result.partitions(AT_ONCE), label, target):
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
        cause = _scrubbed(str(getattr(error, "orig", None) or error), url)
        fault = f"{label}: the database could not be read ({cause}); {remedy}"
    raise InputError(fault)  # outside the handler, so that the driver's error is not attached


def _statement(text: str, label: str, day: date) -> Any:
    """`:date` is the valuation date. Any other colon, as in a comment or a cast, is the query's."""
    used = False

    def token(found: re.Match[str]) -> str:
        nonlocal used
        if found["name"] is None:
            return re.sub(r"(?<![:\w\\]):(?=\w)", r"\\:", found[0])
        if found["name"] not in ("date", "valuation_date"):
            row = text.count("\n", 0, found.start()) + 1
            raise InputError(f"{label}, row {row}: no parameter {found[0]}; the only one is :date")
        used = True
        return ":date "

    statement = sqlalchemy.text(TOKENS.sub(token, text).strip().rstrip(";"))
    parameter = sqlalchemy.bindparam("date", day, type_=sqlalchemy.Date)
    return statement.bindparams(parameter) if used else statement


def _url(variable: str) -> sqlalchemy.URL:
    if not (given := os.environ.get(variable, "").strip()):
        raise InputError(f"{variable}: this variable is not set; set it to the database's URL")
    try:
        url = sqlalchemy.make_url(re.sub("^postgres://", "postgresql://", given))
    except (SQLAlchemyError, ValueError):
        url = None
    if url is None or "@" in (url.host or ""):  # which would be the rest of a password
        raise InputError(
            f"{variable}: this is no URL of a database; write it as sqlite:///FILE or "
            "postgresql://USER:PASSWORD@HOST/NAME, with an @ in the password as %40"
        )
    lacks_file = "uri" not in url.query and not Path(url.database or "").is_file()
    if url.get_backend_name() == "sqlite" and lacks_file:  # SQLite would create it
        raise InputError(f"{variable}: its SQLite file does not exist; correct the URL")
    return url


@contextmanager
def _reading(url: sqlalchemy.URL) -> Iterator[sqlalchemy.Connection]:
    """A connection that commits nothing, and on SQLite and PostgreSQL cannot write."""
    backend = url.get_backend_name()
    if backend == "postgresql" and url.get_driver_name().startswith("psycopg"):
        url = url.set(query={"connect_timeout": str(CONNECT_SECONDS), **url.query})
    engine = sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool, hide_parameters=True)
    with engine.connect() as connection:
        if backend == "sqlite":
            connection.exec_driver_sql("pragma query_only = on")
        yield connection.execution_options(postgresql_readonly=True)


def _scrubbed(message: str, url: sqlalchemy.URL) -> str:
    options: Sequence[str] = [text for texts in url.normalized_query.values() for text in texts]
    parts = [url.password, url.username, url.host, url.port, url.database, *options]
    secrets = sorted({str(part) for part in parts if part}, key=len, reverse=True)
    if url.password:
        message = message.replace(url.password, "…")
    patterns = [rf"(?<!\w){re.escape(secret)}(?!\w)" for secret in secrets]
    message = re.sub("|".join([r"\S+://\S+", r"\d+(\.\d+){3}", *patterns]), "…", message)
    return message.strip().partition("\n")[0][:300]
