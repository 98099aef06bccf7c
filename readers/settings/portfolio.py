"""The settings of `[portfolio]`."""

import re
from collections.abc import Collection
from datetime import date
from decimal import Decimal
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, field_validator, model_validator

from .. import limits
from ..errors import suggest
from ..files.names import fold
from ..portfolio.columns import COLUMNS, OPTIONAL_COLUMNS, units_for
from .common import FileSettings, KeptValues, Settings

MOST_JOINED = 10


class ControlSettings(Settings):
    """What the source system says that it sent."""

    rows: int | None = Field(default=None, ge=0)
    policies: Decimal | None = Field(default=None, ge=0, lt=10**24)
    sum_insured: Decimal | None = Field(default=None, ge=0, lt=10**24)

    @model_validator(mode="after")
    def _has_a_total(self) -> Self:
        if not self.model_dump(exclude_none=True):
            raise ValueError("there is no total; give `rows`, `policies` or `sum_insured`")
        return self


Control = Annotated[
    Annotated[ControlSettings, Tag("totals")] | Annotated[str, Tag("file")],
    Discriminator(lambda given: "file" if isinstance(given, str) else "totals"),
]


class PortfolioSettings(FileSettings):
    path: str | None = Field(default=None, min_length=1)
    database_env: str | None = None
    query: str | None = Field(default=None, min_length=1)
    control: Control | None = None
    columns: dict[str, str | list[str]] = Field(default_factory=dict)
    values: dict[str, dict[str, str]] = Field(default_factory=dict)
    defaults: dict[str, str | bool | int | float | date] = Field(default_factory=dict)
    units: dict[str, str] = Field(default_factory=dict)
    filter: KeptValues = Field(default_factory=dict)
    excluded: KeptValues = Field(default_factory=dict)
    """The values that `filter` is meant to drop."""
    carry: list[str] = Field(default_factory=list, max_length=limits.COLUMNS)
    ignore: list[str] = Field(default_factory=list, max_length=limits.COLUMNS)
    on_invalid: Literal["fail", "quarantine"] = "fail"
    age_rule: Literal["last_birthday", "nearest_birthday", "next_birthday"] = "last_birthday"
    date_format: str | None = None

    @property
    def source(self) -> str:
        """The path, or else the query's file."""
        return self.path or self.query or ""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        given = self.model_dump(include={"path", "database_env", "query"}, exclude_none=True)
        if set(given) not in ({"path"}, {"database_env", "query"}):
            raise ValueError("give either `path`, or both `database_env` and `query`")
        return self

    @model_validator(mode="after")
    def _excluded_goes_with_filter(self) -> Self:
        filtered = {fold(column): kept for column, kept in self.filter.items()}
        for column, values in self.excluded.items():
            if fold(column) not in filtered:
                raise ValueError(
                    f"`excluded` names the column {column!r}, and `filter` does not; give the "
                    "values to keep under `filter`"
                )
            if both := {*values} & {*filtered[fold(column)]} - {"*"}:
                raise ValueError(f"{min(both)!r} is under both `filter` and `excluded`; choose one")
        return self

    @field_validator("database_env")
    @classmethod
    def _is_a_variable_name(cls, name: str | None) -> str | None:
        if name is not None and not re.fullmatch(r"[A-Za-z_]\w{0,199}", name):
            raise ValueError("give the name of the variable that holds the URL, and not the URL")
        return name

    @property
    def optional_columns(self) -> list[str]:
        """Those that are named here. Until `having` is called, a file may have further ones."""
        return [
            name for name in OPTIONAL_COLUMNS if self.columns.get(name) or name in self.defaults
        ]

    def having(self, found: Collection[str]) -> Self:
        """With the optional columns named that were `found` under their own names."""
        unnamed = {*found} - {*self.optional_columns}
        named = {name: name for name in OPTIONAL_COLUMNS if name in unnamed}
        return self.model_copy(update={"columns": self.columns | named})

    @field_validator("columns", "values", "defaults")
    @classmethod
    def _known_columns(cls, given: dict[str, Any], info: Any) -> dict[str, Any]:
        known = [name for name in COLUMNS if name != "policy_id" or info.field_name == "columns"]
        for name in given:
            if name not in known:
                raise ValueError(
                    f"{name!r} is not one of lifereserve's columns that this setting takes; "
                    f"{suggest(name, known)}"
                )
        return given

    @field_validator("columns")
    @classmethod
    def _joinable(cls, given: dict[str, str | list[str]]) -> dict[str, str | list[str]]:
        for name, headers in given.items():
            if isinstance(headers, list) and not (0 < len(headers) <= MOST_JOINED and all(headers)):
                raise ValueError(f"the list for {name} must have from 1 to {MOST_JOINED} headers")
        return {n: h[0] if isinstance(h, list) and len(h) == 1 else h for n, h in given.items()}

    @field_validator("units")
    @classmethod
    def _known_units(cls, given: dict[str, str]) -> dict[str, str]:
        for name, unit in given.items():
            if not (units := units_for(name)):
                raise ValueError(
                    f"{name!r} has no unit; {suggest(name, filter(units_for, COLUMNS))}"
                )
            if unit not in units:
                raise ValueError(f"{unit!r} is not a unit of {name}; {suggest(unit, units)}")
        return given


class ExitSettings(FileSettings):
    """How the file of `diff --exits` is written, where that is not as in the portfolio."""

    columns: dict[Literal["policy", "date", "reason", "amount"], str | list[str]] = Field(
        default_factory=dict
    )
    values: dict[Literal["reason"], dict[str, str]] = Field(default_factory=dict)
    date_format: str | None = None
