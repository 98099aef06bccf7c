"""What a product pays, per unit of sum insured, from its section of the configuration."""

from collections.abc import Mapping
from typing import Any


class Product:
    def __init__(self, section: Mapping[str, Any]) -> None:
        self.section = section
        self.refund: float = section.get("refund", 0)
        self.can_be_surrendered: bool = section.get("surrender", True)
        self.forfeits: bool = section.get("forfeits", False)
        """It lapses for nothing although it saves, as release 0.3.0 and earlier valued it."""
        self.lifelong: bool | None = section.get("lifelong")
        self.is_annuity, self.pays_on_death = self._has("annuity"), self._has("death")
        staged = any(section.get("survival", {}).values())
        self.pays_the_living = self.is_annuity or self._has("maturity") or staged
        loan = any("loan_interest" in s for s in section.values() if isinstance(s, Mapping))
        self.needs_term = self._has("maturity") or loan or self.lifelong is False

    def _has(self, key: str) -> bool:
        schedule = self.section.get(key, 0)
        return any(schedule) if isinstance(schedule, list) else bool(schedule)

    def amount(self, key: str, t: int, years: int) -> float:
        """The schedule `key` in year t of so many `years`."""
        schedule = self.section.get(key, 0)
        if isinstance(schedule, int | float):
            return schedule
        if isinstance(schedule, list):
            return float(schedule[min(t, len(schedule) - 1)])
        if "growth" in schedule:
            return float((1 + schedule["growth"]) ** t)
        if "increase" in schedule:
            return float(max(0, 1 + schedule["increase"] * t))
        # A level loan's balance is the value of the instalments still to be paid.
        v = 1 / (1 + schedule["loan_interest"])
        return float(sum(v**k for k in range(years - t)) / sum(v**k for k in range(years)))

    def survival(self, anniversary: int) -> float:
        return float(self.section.get("survival", {}).get(str(anniversary), 0))
