"""The settings of a `[tables.NAME]` section."""

import math
from typing import Annotated, Literal, Self, TypeAlias

from pydantic import Field, StrictInt, model_validator

from .. import limits
from ..files.sources import STANDARD_ULTIMATE
from .common import FileSettings, Settings

Unit: TypeAlias = Literal["qx", "lx", "mx", "per-mille", "percent", "per-100000"]
Column: TypeAlias = StrictInt | str

ORIGINS = ("source", "makeham", "constant", "de_moivre", "achard", "blend")
ADJUSTMENTS = ("age_shift", "improvement", "base_year", "last_age")


class ColumnSettings(FileSettings):
    """Where in a file the figures are. A column is given by its header, or its position from 1."""

    column: Column | None = None
    age_column: Column | None = None
    filter: dict[str, str] = Field(default_factory=dict)
    part: int | None = Field(default=None, ge=1)
    other_blocks: Literal["join", "ignore"] | None = None
    """What to do where the ages go on in a block under another heading."""


class ImprovementSettings(ColumnSettings):
    """A scale of yearly falls in mortality."""

    source: str
    unit: Literal["rate", "percent", "exponential"] | None = None
    falls: Literal["positive", "negative"] | None = None
    """The sign that the file gives to a fall in mortality. It is positive unless this is set."""


class MakehamSettings(Settings):
    a: float
    b: float = Field(gt=0)
    c: float = Field(gt=1, lt=10)

    @model_validator(mode="after")
    def _force_is_positive(self) -> Self:
        if self.a + self.b < 0:
            raise ValueError("a + b is the force of mortality at age 0 and cannot be negative")
        return self


class ConstantSettings(Settings):
    mu: float = Field(ge=0)


class DeMoivreSettings(Settings):
    omega: float = Field(gt=0, le=131)


class AchardSettings(DeMoivreSettings):
    k: float = Field(gt=0)


class TableSettings(ColumnSettings):
    source: str | None = None
    makeham: MakehamSettings | None = None
    constant: ConstantSettings | None = None
    de_moivre: DeMoivreSettings | None = None
    achard: AchardSettings | None = None
    blend: dict[str, Annotated[float, Field(gt=0)]] | None = None

    unit: Unit | None = None
    columns_are: Literal["calendar_years", "birth_years"] | None = None
    select: bool = True
    select_ages: Literal["issue", "attained"] | None = None
    ultimate_ages: Literal["issue", "attained"] | None = None

    age_shift: int = Field(default=0, ge=-limits.AGE, le=limits.AGE)
    improvement: ImprovementSettings | None = None
    base_year: int | None = Field(default=None, ge=1800, le=2200)
    last_age: StrictInt | None = None
    """Confirms the age with q = 1, after any shift."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if sum(getattr(self, name) is not None for name in ORIGINS) != 1:
            raise ValueError(f"give exactly one of: {', '.join(ORIGINS)}")
        if (self.improvement is None) != (self.base_year is None):
            raise ValueError("`improvement` and `base_year` go together; give both")
        for key in ("improvement", "select_ages") if self.columns_are else ():
            if getattr(self, key):
                raise ValueError(f"`{key}` has no meaning with `columns_are`; remove one of them")
        if self.blend is not None and not math.isclose(total := sum(self.blend.values()), 1):
            raise ValueError(f"the weights of `blend` add up to {total:g}; make them add up to 1")
        for_files = self.model_dump(exclude_defaults=True, exclude={*ORIGINS, *ADJUSTMENTS})
        if for_files and self.source in (None, STANDARD_ULTIMATE):
            raise ValueError(f"`{min(for_files)}` applies only to a table from a file; remove it")
        return self

    def sources(self) -> list[str]:
        """The source of every file that this table reads."""
        named = (self.source, self.improvement.source if self.improvement else None)
        return [source for source in named if source is not None and source != STANDARD_ULTIMATE]
