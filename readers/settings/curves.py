"""The settings of a `[curves.NAME]` section."""

import datetime
from typing import Literal, Self

from pydantic import Field, StrictFloat, model_validator

from .common import FileSettings
from .tables import Column


class CurveSettings(FileSettings):
    source: str | None = Field(default=None, min_length=1)
    column: str | None = None
    rate: StrictFloat | None = None
    unit: Literal["share", "percent"] | None = None
    compounding: Literal["yearly", "continuous"] | None = None
    """Yearly unless it is set."""
    maturity_column: Column | None = None
    maturity_unit: Literal["years", "months"] | None = None
    """Of maturities that are bare numbers. Years unless it is set."""
    rates_are: Literal["spot"] | None = None
    """Confirms the rates against a title that speaks of others."""
    date: datetime.date | None = None
    """Confirms the curve's own date, where that is not the valuation date."""
    date_format: str | None = None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if (self.source is None) == (self.rate is None):
            raise ValueError("give exactly one of: source, rate")
        for_files = self.model_dump(exclude_defaults=True, exclude={"rate", "unit", "compounding"})
        if for_files and self.source is None:
            raise ValueError(f"`{min(for_files)}` applies only to a curve from a file; remove it")
        return self

    def sources(self) -> list[str]:
        """The source of every file that this curve reads."""
        return [] if self.source is None else [self.source]
