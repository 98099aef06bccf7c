"""A connection to PostgreSQL that cannot write, and whose values do not depend on the client."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date
from typing import Any

import psycopg
import sqlalchemy
from psycopg.types.string import TextLoader

from ..errors import InputError

DEFAULTS = {"connect_timeout": "30", "client_encoding": "utf8"}
FORMATS = {"datestyle": "ISO", "intervalstyle": "postgres", "extra_float_digits": "3"}
SET_ZONE = (
    "select set_config('timezone', name, true) from pg_timezone_names where lower(name) = lower(%s)"
)
"""It takes only names, since PostgreSQL reads +01:00 as an hour west of Greenwich."""
NAME_ZONE = "name the book's time zone in the database's URL, as in ?timezone=Europe/Zurich"


class _DateOrText(psycopg.adapt.Loader):
    """A date such as `infinity` is a fault of its row, and must not fail the whole query."""

    def load(self, data: psycopg.abc.Buffer) -> date | str:
        with suppress(ValueError):
            return date.fromisoformat(str(data, "ascii"))
        return str(data, "ascii")


@contextmanager
def connect(url: sqlalchemy.URL, variable: str) -> Iterator[sqlalchemy.Connection]:
    """Its settings last for one transaction, since a pooler may lend the connection to others."""
    options = {**DEFAULTS, **url.query}
    if not (zone := options.pop("timezone", None)):
        _refuse_from_environment("timezone", "PGTZ", f"unset it, or {NAME_ZONE}")
    _refuse_from_environment("datestyle", "PGDATESTYLE", "unset it")
    url = url.set(drivername="postgresql+psycopg", query=options)
    engine = sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool)
    sqlalchemy.event.listen(engine, "invalidate", _cancel)
    with engine.execution_options(postgresql_readonly=True).connect() as connection:
        for name, value in FORMATS.items():
            connection.exec_driver_sql(f"set local {name} = {value}")
        if zone and not connection.exec_driver_sql(SET_ZONE, (zone,)).first():
            raise InputError(f"{variable}: the database does not know its time zone; {NAME_ZONE}")
        connection.connection.adapters.register_loader("date", _DateOrText)
        for kind in ("timestamp", "timestamptz", "time", "timetz", "interval"):
            connection.connection.adapters.register_loader(kind, TextLoader)
        yield connection


def _refuse_from_environment(setting: str, own_variable: str, remedy: str) -> None:
    if os.environ.get(own_variable) or setting in os.environ.get("PGOPTIONS", "").lower():
        raise InputError(
            f"{own_variable} or PGOPTIONS: sets the database's {setting} on this machine alone, "
            f"which can change the day that a query's cast gives; {remedy}"
        )


def _cancel(connection: psycopg.Connection[Any], *_: object) -> None:
    """psycopg stops the server's work on Ctrl-C, but not on what Prefect makes of SIGTERM."""
    with suppress(psycopg.Error):
        connection.cancel_safe(timeout=5)
