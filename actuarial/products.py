"""Products: what a unit of sum insured pays, and when."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from ..data import built_in_products
from .arrays import ABSENT, Floats, Ints


@dataclass(frozen=True)
class Schedule:
    """An amount for each year t = 0, 1, …: a list whose last value repeats, or a law."""

    by_year: tuple[float, ...] = (1.0,)
    growth: float = 0.0
    increase: float = 0.0
    loan_interest: float | None = None
    repayments: int = 1
    """How often in a year a loan's balance falls."""
    law: str | None = field(default=None, compare=False)
    """The name of its rate, if it has one. A policy's own `benefit_rate` replaces that."""

    @classmethod
    def of(cls, given: float | Sequence[float] | Mapping[str, Any]) -> Self:
        if isinstance(given, Mapping):
            return cls(**given, law=next(key for key in given if key != "repayments"))
        return cls(tuple(np.atleast_1d(given).astype(float).tolist()))

    def __bool__(self) -> bool:
        return any(self.by_year)

    @property
    def is_level(self) -> bool:
        return self == Schedule(self.by_year[:1])

    def at(self, month: Ints, months: Ints, own_rate: Floats) -> Floats:
        """The amounts in some of the `months` that it runs for. `own_rate` may be `ABSENT`."""
        month = np.clip(month, 0, months)
        rate = np.where(own_rate == ABSENT, getattr(self, self.law or "growth"), own_rate)
        if self.law == "loan_interest":
            t, years, force = (
                (month - month % (12 // self.repayments)) / 12,
                months / 12,
                np.log1p(rate),
            )
            with np.errstate(invalid="ignore"):
                balance = np.expm1((t - years) * force) / np.expm1(-years * force)
            return np.where(rate == 0, 1 - t / years, balance)
        # Few contracts differ in their rates, so each year's amount is worked out once.
        rates, column = np.unique(rate, return_inverse=True)
        year = np.arange(month.max(initial=0) // 12 + 1)[:, None]
        listed = np.array(self.by_year)[np.minimum(year, len(self.by_year) - 1)]
        factor = np.maximum(1 + rates * year, 0) if self.law == "increase" else (1 + rates) ** year
        return np.asarray((listed * factor)[month // 12, column])


NOTHING, ONE = Schedule((0.0,)), Schedule()


@dataclass(frozen=True)
class Product:
    """The keys of `[products.NAME]`. `survival` has pairs of an anniversary and an amount."""

    death: Schedule = NOTHING
    maturity: Schedule = NOTHING
    annuity: Schedule = NOTHING
    survival: tuple[tuple[int, float], ...] = ()
    refund: float = 0.0
    surrender: bool = True
    lifelong: bool | None = None
    """Whether a policy must run for life, or must not. None leaves that to its term."""
    forfeits: bool = False
    """Whether its savings lapse for nothing, as release 0.3.0 and earlier valued them."""
    premiums: Schedule = ONE
    arrears: bool = False
    refund_interest: float = 0.0

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self:
        keys = ("death", "maturity", "annuity", "premiums")
        parsed = {key: Schedule.of(given[key]) for key in keys if key in given}
        survival = sorted((int(year), x) for year, x in given.get("survival", {}).items())
        return cls(**{**given, **parsed, "survival": tuple(survival)})

    @property
    def needs_term(self) -> bool:
        loans = [self.death.loan_interest, self.annuity.loan_interest]
        return bool(self.maturity) or self.lifelong is False or loans != [None, None]

    @property
    def in_months(self) -> bool:
        """Whether even a contract in whole years pays irregularly within them."""
        return bool(self.arrears or self.refund_interest or self.death.repayments > 1)

    @property
    def has_rate(self) -> bool:
        """Whether a benefit follows a law, whose rate a policy may replace."""
        return any(schedule.law for schedule in (self.death, self.maturity, self.annuity))

    @property
    def saves(self) -> bool:
        """Whether it has a maturity, survival or annuity benefit. Cover for life also builds up
        savings, but that depends on the contract.
        """
        return bool(self.maturity or self.annuity) or any(amount for _, amount in self.survival)

    def pays_only(self, death: Schedule = NOTHING, maturity: Schedule = NOTHING) -> bool:
        """Whether it is a contract of the classical papers, whatever its name."""
        others = self.annuity or self.survival or self.refund or not self.premiums.is_level
        return (self.death, self.maturity) == (death, maturity) and not others


PRODUCTS = {name: Product.of(given) for name, given in built_in_products().items()}


def amounts(
    schedules: Sequence[Schedule],
    product: Ints,
    month: Ints,
    months: Ints | int = 10**6,
    own_rate: Floats | float = ABSENT,
) -> Floats:
    """Each contract's amounts in some months of its schedule, which runs for so many `months`.

    `schedules` are by product. If all the contracts' are level, there is one row for all months.
    """
    level = np.array([schedule.by_year[0] for schedule in schedules])[product]
    months, own_rate = (np.broadcast_to(x, product.shape) for x in (months, own_rate))
    varying = [
        code
        for code in np.flatnonzero(np.bincount(product)).tolist()
        if not schedules[code].is_level or (schedules[code].law and (own_rate != ABSENT).any())
    ]
    if not varying:
        return level
    month, grid = (np.array(x) for x in np.broadcast_arrays(month, level))
    for code in varying:
        schedule, columns = schedules[code], product == code
        rate = own_rate[columns] if schedule.law else np.full(columns.sum(), ABSENT)
        grid[..., columns] = schedule.at(month[..., columns], months[columns], rate)
    return grid
