"""The settings of `[portfolio]`."""

from datetime import date
from typing import Any, Literal

from pydantic import Field, field_validator

from ..errors import suggest
from ..portfolio.columns import COLUMNS, FURTHER, units_for
from .common import FileSettings


class PortfolioSettings(FileSettings):
    path: str = Field(min_length=1)
    columns: dict[str, str] = Field(default_factory=dict)
    values: dict[str, dict[str, str]] = Field(default_factory=dict)
    defaults: dict[str, str | bool | int | float | date] = Field(default_factory=dict)
    units: dict[str, str] = Field(default_factory=dict)
    filter: dict[str, list[str]] = Field(default_factory=dict)
    on_invalid: Literal["fail", "quarantine"] = "fail"
    age_rule: Literal["last_birthday", "nearest_birthday"] = "last_birthday"
    date_format: str | None = None

    @property
    def further(self) -> list[str]:
        """The columns that count only because they are named here."""
        return [name for name in FURTHER if self.columns.get(name) or name in self.defaults]

    @field_validator("columns", "values", "defaults")
    @classmethod
    def _our_names(cls, given: dict[str, Any], info: Any) -> dict[str, Any]:
        known = [name for name in COLUMNS if name != "policy_id" or info.field_name == "columns"]
        for name in given:
            if name not in known:
                raise ValueError(
                    f"{name!r} is no column that can stand here; {suggest(name, known)}"
                )
        return given

    @field_validator("filter", mode="before")
    @classmethod
    def _lists(cls, given: object) -> object:
        if not isinstance(given, dict):
            return given
        lists = {name: kept if isinstance(kept, list) else [kept] for name, kept in given.items()}
        if not all(lists.values()):
            raise ValueError("an empty list would keep no row; give the values to keep")
        return {name: list(map(str, kept)) for name, kept in lists.items()}

    @field_validator("units")
    @classmethod
    def _known_units(cls, given: dict[str, str]) -> dict[str, str]:
        for name, unit in given.items():
            if not (units := units_for(name)):
                raise ValueError(
                    f"{name!r} has no unit; {suggest(name, filter(units_for, COLUMNS))}"
                )
            if unit not in units:
                raise ValueError(f"{unit!r} is no unit of {name}; {suggest(unit, units)}")
        return given
