"""How psycopg reads PostgreSQL's dates and times.

Its own loaders fail the whole query on a value that Python lacks, such as `infinity`, a year BC or
24:00. Here such a value stays text, which is a fault of its row only if the column is valued.
"""

from datetime import date, datetime, time
from typing import Any, ClassVar

from psycopg import Connection
from psycopg.abc import Buffer
from psycopg.adapt import Loader
from psycopg.types.string import TextLoader


class _Date(Loader):
    kind: ClassVar[type[date] | type[time]] = date

    def load(self, data: Buffer) -> date | time | str:
        text = str(data, "ascii")
        try:
            return self.kind.fromisoformat(text)
        except ValueError:
            return text


class _Timestamp(_Date):
    kind = datetime


class _Time(_Date):
    kind = time


LOADERS: dict[str, type[Loader]] = {
    "date": _Date,
    "timestamp": _Timestamp,
    "timestamptz": _Timestamp,
    "time": _Time,
    "timetz": _Time,
    "interval": TextLoader,  # Python has no months, and would make 30 days of each
}


def register(connection: Connection[Any]) -> None:
    """The connection's `DateStyle` must be ISO."""
    for name, loader in LOADERS.items():
        connection.adapters.register_loader(name, loader)
