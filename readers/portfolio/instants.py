"""Whether the calendar day of a PostgreSQL `timestamptz` is certain.

It keeps no time zone, so midnight of 1 February in Zurich comes from a database that runs on UTC
as 23:00 on 31 January.
"""

from collections.abc import Mapping, Sequence
from datetime import datetime, time, timedelta
from typing import Any

from ..errors import InputError
from .postgres_session import STATE_ZONE, Source

EASTMOST = timedelta(hours=14)


def check_days(
    rows: Sequence[Sequence[Any]], before: int, columns: Mapping[int, str], zone: Source, label: str
) -> None:
    """`columns` are the headers of the dates by position. `before` rows have been read already."""
    for position, header in columns.items():
        for number, row in enumerate(rows, before + 1):
            if isinstance(value := row[position], datetime) and _day_is_uncertain(value, zone):
                raise InputError(
                    f"{label}, row {number}, column {header}: the day of '{value}' depends on the "
                    f"time zone; {STATE_ZONE}, or select ({header} at time zone "
                    "'Europe/Zurich')::date"
                )


def _day_is_uncertain(instant: datetime, zone: Source) -> bool:
    """`instant` is on the session's clock, and `zone` says who chose that."""
    if zone == "url" or instant.time() == time(0):
        return False
    if zone == "environment":
        return True
    if instant.time() == time(12) or instant.minute % 15 or instant.second or instant.microsecond:
        return False
    to_midnight = timedelta(hours=24 - instant.hour, minutes=-instant.minute)
    return (instant.utcoffset() or timedelta()) + to_midnight <= EASTMOST
