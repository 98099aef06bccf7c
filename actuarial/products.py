"""Products: what a unit of sum insured pays, and when."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..data import built_in_products
from .arrays import Floats, Ints


@dataclass(frozen=True)
class Schedule:
    """An amount for each year t = 0, 1, …: a list whose last value repeats, or a law."""

    by_year: tuple[float, ...] = (1.0,)
    growth: float = 0.0
    increase: float = 0.0
    loan_interest: float | None = None

    @classmethod
    def of(cls, given: float | Sequence[float] | Mapping[str, Any]) -> Self:
        if isinstance(given, Mapping):
            return cls(**given)
        return cls(tuple(np.atleast_1d(given).astype(float).tolist()))

    def __bool__(self) -> bool:
        return any(self.by_year)

    @property
    def is_level(self) -> bool:
        return self == Schedule(self.by_year[:1])

    def at(self, t: Ints, years: Ints) -> Floats:
        """The amounts in the years t of a schedule that runs for so many `years`."""
        t = np.clip(t, 0, years)
        if (j := self.loan_interest) is not None:
            if j == 0:
                return np.asarray(1 - t / years)
            return np.asarray(np.expm1((t - years) * np.log1p(j)) / np.expm1(-years * np.log1p(j)))
        year = np.arange(t.max(initial=0) + 1)
        listed = np.array(self.by_year)[np.minimum(year, len(self.by_year) - 1)]
        by_year = listed * (1 + self.growth) ** year * np.maximum(1 + self.increase * year, 0)
        return np.asarray(by_year[t])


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

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self:
        parsed = {k: Schedule.of(given[k]) for k in ("death", "maturity", "annuity") if k in given}
        survival = sorted((int(year), x) for year, x in given.get("survival", {}).items())
        return cls(**{**given, **parsed, "survival": tuple(survival)})

    @property
    def needs_term(self) -> bool:
        loans = [self.death.loan_interest, self.annuity.loan_interest]
        return bool(self.maturity) or self.lifelong is False or loans != [None, None]

    @property
    def saves(self) -> bool:
        """Whether it has a maturity, survival or annuity benefit. Cover for life also builds up
        savings, but that depends on the contract.
        """
        return bool(self.maturity or self.annuity) or any(amount for _, amount in self.survival)

    def pays_only(self, death: Schedule = NOTHING, maturity: Schedule = NOTHING) -> bool:
        """Whether it is a contract of the classical papers, whatever its name."""
        others = self.annuity or self.survival or self.refund
        return (self.death, self.maturity) == (death, maturity) and not others


PRODUCTS = {name: Product.of(given) for name, given in built_in_products().items()}


def amounts(schedules: Sequence[Schedule], product: Ints, t: Ints, years: Ints) -> Floats:
    """Each contract's amounts in the years t. `schedules` are by product, and `years` by contract.

    If all the contracts' schedules are level, there is one row for all years.
    """
    level = np.array([schedule.by_year[0] for schedule in schedules])[product]
    varying = [
        code
        for code in np.flatnonzero(np.bincount(product)).tolist()
        if not schedules[code].is_level
    ]
    if not varying:
        return level
    t, grid = (np.array(x) for x in np.broadcast_arrays(t, level))
    for code in varying:
        columns = product == code
        grid[..., columns] = schedules[code].at(t[..., columns], years[columns])
    return grid
