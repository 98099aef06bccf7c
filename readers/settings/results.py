"""What is worked out, checked and written: `[f_method]` to `[output]`."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from .bases import Interest
from .common import Settings

TIGHTEST_TOLERANCE = 1e-9
LARGEST_SAMPLE = 1_000_000
MOST_SUITES = 100
MOST_SEGMENT_COLUMNS = 8
MOST_SENSITIVITIES = 100
MOST_KNOWN_WARNINGS = 1_000


class FMethodSettings(Settings):
    mode: Literal["certified", "classic"] = "certified"
    tolerance: float | None = Field(default=None, lt=1)
    zones: Literal["paper", "none"] = "paper"

    @field_validator("tolerance")
    @classmethod
    def _attainable(cls, tolerance: float | None) -> float | None:
        if tolerance is not None and tolerance < TIGHTEST_TOLERANCE:
            raise ValueError(
                f"a tolerance of {tolerance:g} cannot be met, since rounding alone is larger; "
                f"use {TIGHTEST_TOLERANCE:g} or more"
            )
        return tolerance

    @property
    def allowed(self) -> float:
        return self.tolerance or (1e-4 if self.mode == "certified" else 0.02)


class SensitivitySettings(Settings):
    """What is left out is set around each basis's own rate."""

    interest_anchors: tuple[Interest, Interest] | None = None
    interest: tuple[Interest, ...] | None = None
    interest_shifts: tuple[Annotated[float, Field(ge=-0.1, le=0.1)], ...] | None = None
    """Added to each basis's own rate."""
    mortality: tuple[Annotated[float, Field(gt=-1, le=4)], ...] = (-0.1, 0.1)

    @field_validator("interest_anchors")
    @classmethod
    def _rising(cls, anchors: tuple[float, float] | None) -> tuple[float, float] | None:
        if anchors and anchors[0] >= anchors[1]:
            raise ValueError("give two different rates, the lower one first")
        return anchors


class BookingSettings(Settings):
    reserve: Literal["net", "zillmer", "gross", "fpt", "actual"] = "net"
    floor: Literal["none", "zero", "surrender_value"] = "none"
    due_today: Literal["unpaid", "paid"] | None = None
    """Unpaid unless it is set, which it must be if a policy was issued on the valuation date."""
    running_costs: bool = False
    reference_rate: Interest | None = None
    reference_years: int = Field(default=15, ge=1, le=200)

    @model_validator(mode="after")
    def _has_a_meaning(self) -> Self:
        if self.running_costs and self.reserve in ("gross", "actual"):
            raise ValueError(
                f"the {self.reserve} reserve holds the running costs already; remove "
                "`running_costs`, or choose the net or the Zillmer reserve"
            )
        if self.reference_rate is None and self.reference_years != 15:
            raise ValueError("`reference_years` has no meaning without `reference_rate`; add that")
        return self

    @property
    def kinds(self) -> list[str]:
        """The kinds of reserve per unit of sum insured that the booked one adds up."""
        return [self.reserve, *["expense"] * self.running_costs]

    @property
    def column(self) -> str:
        """The chosen reserve's column."""
        return "reserve_exact" if self.reserve == "net" else f"reserve_{self.reserve}"


class CheckSettings(Settings):
    sample: int | Literal["all"] = 200
    max_change: float = Field(default=0.1, ge=0, le=1000)
    materiality: float = Field(default=0.001, ge=0, le=1)
    """The share of the book's total that the moves of its products must exceed to count."""
    max_quarantined: float = Field(default=0.01, ge=0, le=1)
    warnings: Literal["warn", "fail"] = "warn"
    known_warnings: tuple[str, ...] = ()
    """The codes of warnings that are shown, but do not stop a run."""
    suites: list[str] = Field(default_factory=list, max_length=MOST_SUITES)

    @field_validator("sample", mode="before")
    @classmethod
    def _valid_sample(cls, sample: object) -> object:
        if sample != "all" and not (type(sample) is int and 1 <= sample <= LARGEST_SAMPLE):
            raise ValueError(f'give a number of policies from 1 to {LARGEST_SAMPLE:,}, or "all"')
        return sample


class ReportSettings(Settings):
    by: list[str] = Field(default_factory=list, max_length=MOST_SEGMENT_COLUMNS)

    @field_validator("by", mode="before")
    @classmethod
    def _listed(cls, given: object) -> object:
        return [given] if isinstance(given, str) else given


class OutputSettings(Settings):
    policies: Literal["both", "parquet"] = "both"
    """Whether `policy_reserves` is in the database too."""
