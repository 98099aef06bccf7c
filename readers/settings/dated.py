"""Paths that hold the valuation date, as in `extracts/{date:%Y-%m}.csv`."""

import re
from collections.abc import Callable
from datetime import date
from typing import Any

from pydantic import BaseModel

from ..errors import InputError

PLACEHOLDER = re.compile(r"\{date(?::([^{}]*))?\}")
PATHS = ("path", "source", "query", "control", "life_shocks", "suites", "rates")
CODES = "YymdbBq"


def with_date(path: str, day: date) -> str:
    def code(match: re.Match[str]) -> str:
        if not match[1] or match[1] not in CODES:
            raise InputError(
                f"{path}: {match[0]!r} does not stand for a part of the valuation date; use "
                f"{' '.join(f'%{c}' for c in CODES)}"
            )
        return str((day.month + 2) // 3) if match[1] == "q" else day.strftime(match[0])

    return PLACEHOLDER.sub(lambda match: re.sub("%(.?)", code, match[1] or "%Y-%m-%d"), path)


def dated(settings: Any, day: date) -> Any:
    """The settings with the date in their paths."""
    return _each_path(settings, lambda path: with_date(path, day))


def has_dates(settings: Any) -> bool:
    return bool(_each_path(settings, lambda path: PLACEHOLDER.sub("", path)) != settings)


def _each_path(value: Any, change: Callable[[str], str], is_path: bool = False) -> Any:
    if isinstance(value, BaseModel):
        given = {name: getattr(value, name) for name in value.model_fields_set}
        return value.model_copy(
            update={name: _each_path(inner, change, name in PATHS) for name, inner in given.items()}
        )
    if isinstance(value, dict):
        return {name: _each_path(inner, change) for name, inner in value.items()}
    if is_path and isinstance(value, list):
        return list(map(change, value))
    return change(value) if is_path and isinstance(value, str) else value
