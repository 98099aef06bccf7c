"""Laws of mortality: a force of mortality μ(x) with its integral in closed form."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from .arrays import Floats
from .mortality import MortalityTable

LAST_AGE = 130


class Law(ABC):
    @abstractmethod
    def force(self, age: Floats) -> Floats:
        """μ at an age."""

    @abstractmethod
    def hazard(self, age: Floats, years: Floats) -> Floats:
        """The integral of μ from `age` over `years`; survival is its negative exponential."""

    def table(self, name: str) -> MortalityTable:
        """Yearly rates for ages 0 to 130, or until the law itself ends."""
        ages = np.arange(LAST_AGE + 1.0)
        with np.errstate(over="ignore"):
            q = -np.expm1(-self.hazard(ages, np.ones_like(ages)))
        return MortalityTable.from_rates(name, 0, q, source=repr(self))


@dataclass(frozen=True)
class Constant(Law):
    """μ(x) = mu."""

    mu: float

    def force(self, age: Floats) -> Floats:
        return np.full(np.shape(age), self.mu)

    def hazard(self, age: Floats, years: Floats) -> Floats:
        return self.force(age) * years


@dataclass(frozen=True)
class Achard(Law):
    """μ(x) = k / (omega − x). With k = 1 this is de Moivre's law."""

    omega: float
    k: float = 1.0

    def force(self, age: Floats) -> Floats:
        return self.k / (self.omega - age)

    def hazard(self, age: Floats, years: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            within = -self.k * np.log1p(-years / (self.omega - age))
        return np.where(age + years < self.omega, within, np.inf)


@dataclass(frozen=True)
class Makeham(Law):
    """μ(x) = a + b·c^x."""

    a: float
    b: float
    c: float

    def force(self, age: Floats) -> Floats:
        return self.a + self.b * self.c**age

    def hazard(self, age: Floats, years: Floats) -> Floats:
        growth = float(np.log(self.c))
        return self.a * years + self.b * self.c**age * np.expm1(growth * years) / growth


STANDARD_ULTIMATE = Makeham(a=0.00022, b=2.7e-6, c=1.124)
"""The Standard Ultimate Survival Model of Dickson, Hardy and Waters."""
