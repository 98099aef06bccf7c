"""A job: what one valuation is asked to do."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import NamedTuple

from ..actuarial.basis import Basis
from ..actuarial.booked import Booking
from ..actuarial.f_method.grouping import FMethod
from ..actuarial.products import Product
from ..readers.portfolio.columns import MONEY
from ..readers.portfolio.reading import Reading
from ..readers.settings.balance_sheet import TreatySettings
from ..readers.settings.portfolio import PortfolioSettings
from ..readers.settings.results import BookingSettings, SensitivitySettings
from ..store.parsed_inputs import Notes, ParsedInputs
from .assumptions import BestEstimateAssumptions
from .workspace import Workspace

OPTIONAL_AMOUNTS = ("bonus", "premium")
"""A policy's amounts besides the sum insured."""
SUMMED_AMOUNTS = (*OPTIONAL_AMOUNTS, "policy")
"""Like the sum insured, these are summed by cell. `policy` is 1 for each policy."""


class Partition(NamedTuple):
    """One file of the portfolio, or a bundle of small ones. `number` is that of its first file."""

    number: int
    reading: Reading

    def __str__(self) -> str:
        return self.reading.label


@dataclass(frozen=True)
class Job:
    """`files` are the portfolio's files, each with the name that the user knows it by."""

    space: Workspace
    day: date
    files: Sequence[tuple[str, Path]]
    portfolio: PortfolioSettings
    bases: Mapping[str, Basis]
    f_method: FMethod = field(default_factory=FMethod)
    booking: BookingSettings = field(default_factory=BookingSettings)
    sensitivity: SensitivitySettings = field(default_factory=SensitivitySettings)
    parsed: ParsedInputs = field(default_factory=ParsedInputs)
    best_estimate: BestEstimateAssumptions | None = None
    by: Sequence[str] = ()
    exchange_rates: Mapping[str, float] = field(default_factory=dict)
    """By currency, with the reporting one first. There are none without `[currencies]`."""
    treaties: Mapping[str, TreatySettings] = field(default_factory=dict)
    asks: bool = True
    """Whether open questions stop it. A stored run is not asked again, nor are its model points."""
    issue_year: int | None = None
    """If set, the year of issue that every policy's improved rates count from."""
    premium_year: str | None = None
    """If set, the column with the policy year that `premium` is of, which is else the current."""
    stored_points: Sequence[Path] = ()
    """If a run is being recomputed, the files of its model points, which are not chosen again."""
    partitions: Sequence[Partition] = ()
    """There are none until the portfolio has been read."""
    segments: Mapping[str, str] = field(default_factory=dict)
    """Once it has been read, the `segment_columns` that `by` stands for."""

    @property
    def table_notes(self) -> Mapping[str, Notes]:
        return self.parsed.table_notes

    @property
    def file_numbers(self) -> dict[str, int]:
        return {label: number for number, (label, _) in enumerate(self.files)}

    @property
    def products(self) -> Mapping[str, Product]:
        return next(iter(self.bases.values())).products

    @property
    def priced(self) -> bool:
        return any(basis.priced_on for basis in self.bases.values())

    @property
    def expenses(self) -> bool:
        return any(on and on.expenses for b in self.bases.values() for on in (b, b.priced_on))

    @property
    def reserve_kinds(self) -> list[str]:
        """The kinds of reserve that have a premium of their own."""
        return ["net", "fpt", *(["zillmer", "expense", "gross"] if self.expenses else [])]

    @property
    def published_kinds(self) -> list[str]:
        kinds = {"premium": "actual", "bonus": "bonus"}
        return self.reserve_kinds + [kinds[name] for name in kinds if name in self.optional_amounts]

    @property
    def booked(self) -> Booking:
        """`booking`, as the mathematics takes it."""
        booking = self.booking
        return Booking(
            booking.kinds, booking.floor, booking.reference_rate, booking.reference_years
        )

    @property
    def forecasts(self) -> bool:
        return bool(self.best_estimate and self.best_estimate.settings.forecast)

    @property
    def reference_curves(self) -> dict[str, list[str]]:
        """The factors for the interest reserve, each with the kinds of reserve that it adds up."""
        if self.booking.reference_rate is None:
            return {}
        curves = {"reference": self.booking.kinds}
        if self.has("bonus"):
            curves["reference_bonus"] = ["bonus"]
        if self.booking.reserve == "actual":
            curves["reference_charged"] = ["charged"]
        if self.per_policy and self.booking.reserve in ("gross", "actual"):
            curves["reference_per_policy"] = [f"{self.booking.reserve}_per_policy"]
        return curves

    @property
    def optional_amounts(self) -> list[str]:
        """Those of `OPTIONAL_AMOUNTS` that the portfolio has."""
        return [name for name in OPTIONAL_AMOUNTS if self.has(name)]

    @property
    def summed_amounts(self) -> list[str]:
        """Those of `SUMMED_AMOUNTS` that the valuation needs."""
        return self.optional_amounts + ["policy"] * self.per_policy

    @property
    def per_policy(self) -> bool:
        """Whether a basis has a fee or an initial cost for each policy."""
        bases = (on for basis in self.bases.values() for on in (basis, basis.priced_on) if on)
        return any(basis.expenses and basis.expenses.per_policy for basis in bases)

    @property
    def in_months(self) -> bool:
        """Whether any contract may be in months. It is known once the portfolio has been read."""
        of_rows = any(reading.in_months for _, reading in self.partitions)
        return of_rows or any(product.in_months for product in self.products.values())

    @property
    def premiums_vary(self) -> bool:
        return not all(product.premiums.is_level for product in self.products.values())

    @property
    def has_own_cash(self) -> bool:
        """Whether surrender values are made of another reserve than the Zillmer one."""
        spread = any(basis.surrender_spread for basis in self.bases.values())
        return self.surrenders and (self.priced or spread)

    @property
    def statuses(self) -> list[str]:
        excluded = ["excluded"] if self.portfolio.filter else []
        given = ["given"] if self.has("given_reserve") else []
        ended = ["ended"] if self.has("exit_date") else []
        return ["in_force", "not_started", "expired", "quarantined", *excluded, *given, *ended]

    def has(self, column: str) -> bool:
        """Whether the portfolio has one of the optional columns."""
        return column in self.portfolio.optional_columns

    @property
    def converted(self) -> list[str]:
        """The amounts that are converted from a row's own currency."""
        amounts = [name for name in MONEY if name == "sum_insured" or self.has(name)]
        return amounts if self.has("currency") else []

    @property
    def at_risk(self) -> bool:
        """Whether a treaty is at a risk premium."""
        return any(treaty.risk_premium is not None for treaty in self.treaties.values())

    @property
    def retention_by(self) -> str | None:
        """The column of lives, if a treaty has one retention for each life."""
        return next((t.retention_by for t in self.treaties.values() if t.retention_by), None)

    @property
    def surrenders(self) -> bool:
        return any(basis.deduction is not None for basis in self.bases.values())
