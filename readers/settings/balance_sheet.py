"""The settings of `[currencies]` and of a `[treaties.NAME]` section."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, StrictBool, Tag, field_validator, model_validator

from ..files.names import fold
from .common import KeptValues, Settings, are_distinct

MOST_CURRENCIES = 1_000
MOST_TREATIES = 50
MOST_CONDITIONS = 20
RETENTION_SHARES = "retention_shares"
"""As a `retention_by`, this column gives each row's shares, as a run has published them."""
SMALLEST_RATE, LARGEST_RATE = 1e-9, 1e9
Rate = Annotated[float, Field(ge=SMALLEST_RATE, le=LARGEST_RATE)]
Rates = Annotated[
    Annotated[dict[str, Rate], Field(max_length=MOST_CURRENCIES), Tag("listed")]
    | Annotated[str, Field(min_length=1), Tag("file")],
    Discriminator(lambda given: "file" if isinstance(given, str) else "listed"),
]


class CurrencySettings(Settings):
    """`rates` say how much of the `reporting` currency one unit of another is, or name a file."""

    reporting: str = Field(pattern=r"^\S{1,20}$")
    rates: Rates = Field(default_factory=dict)
    column: str | None = Field(default=None, min_length=1)
    """The header of the file's rates, if it is not `rate`."""
    inverse: StrictBool | None = None
    """Whether the file gives how much of each currency the reporting one buys."""
    per: int = Field(default=1, ge=1, le=10**6)
    """The number of units that the file's rates are for."""
    decimal: Literal[".", ","] | None = None

    @model_validator(mode="after")
    def _layout_is_of_a_file(self) -> Self:
        layout = self.model_dump(exclude_defaults=True, exclude={"reporting", "rates"})
        if layout and not isinstance(self.rates, str):
            raise ValueError(f"`{min(layout)}` applies only to rates from a file; remove it")
        return self

    @model_validator(mode="after")
    def _one_rate_each(self) -> Self:
        if isinstance(self.rates, dict):
            if not are_distinct(self.rates):
                raise ValueError(
                    "a currency code is empty, or two differ only in case or spacing; give each "
                    "currency once"
                )
            rates = {fold(code): rate for code, rate in self.rates.items()}
            if rates.get(fold(self.reporting), 1) != 1:
                raise ValueError(
                    f"{self.reporting} is the reporting currency, so its rate is 1; give each rate "
                    f"as the {self.reporting} for one unit of the other currency"
                )
        return self


class TreatySettings(Settings):
    """Without `risk_premium`, a treaty is on original terms."""

    covers: KeptValues = Field(default_factory=dict, max_length=MOST_CONDITIONS)
    issued_from: date | None = None
    issued_to: date | None = None
    quota: float | None = Field(default=None, gt=0, le=1)
    retention: float | None = Field(default=None, ge=0, lt=1e12)
    capacity: float | None = Field(default=None, gt=0, lt=1e12)
    retention_by: str | None = Field(default=None, min_length=1)
    """The portfolio's column that says which rows share one retention and capacity."""
    share: str | None = Field(default=None, min_length=1)
    """The portfolio's column that has each row's quota."""
    risk_premium: float | None = Field(default=None, ge=0, le=10)
    commission: float | None = Field(default=None, ge=0, le=1)

    @field_validator("issued_from", "issued_to", mode="before")
    @classmethod
    def _no_number(cls, given: object) -> object:
        if isinstance(given, int | float):
            raise ValueError("give a whole date, such as 2005-01-01")
        return given

    @model_validator(mode="after")
    def _has_a_meaning(self) -> Self:
        for key in ("quota", "retention", "capacity") if self.share else ():
            if getattr(self, key) is not None:
                raise ValueError(f"`share` takes the place of `{key}`; remove one of them")
        if self.retention_by and self.retention is None and self.capacity is None:
            raise ValueError("`retention_by` needs a `retention` or a `capacity`; add one")
        if self.risk_premium is not None and self.commission is not None:
            raise ValueError(
                "`commission` is for original terms, and has no meaning with `risk_premium`; "
                "remove it, and lower the risk premium if that is meant"
            )
        if self.issued_from and self.issued_to and self.issued_from > self.issued_to:
            raise ValueError("`issued_from` is after `issued_to`; swap them")
        return self
