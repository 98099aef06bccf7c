"""What all sections share, and the settings of any input file."""

from collections.abc import Iterable
from typing import Annotated, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from ..files.names import fold


class Settings(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True
    )


class FileSettings(Settings):
    """How a file is written. Each is worked out from the file unless it is ambiguous."""

    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = Field(default=None, min_length=1, max_length=1)
    decimal: Literal[".", ","] | None = None


def are_distinct(names: Iterable[str]) -> bool:
    """Whether no name is empty, and no two differ only in case or spacing."""
    folded = [fold(name) for name in names]
    return all(folded) and len(set(folded)) == len(folded)


def _as_lists(given: object) -> object:
    if not isinstance(given, dict):
        return given
    lists = {name: kept if isinstance(kept, list) else [kept] for name, kept in given.items()}
    if not all(lists.values()):
        raise ValueError("an empty list would match no row; give the values")
    return {name: list(map(str, kept)) for name, kept in lists.items()}


KeptValues = Annotated[dict[str, list[str]], BeforeValidator(_as_lists)]
"""By a column of the portfolio, the values that a row must have one of."""
