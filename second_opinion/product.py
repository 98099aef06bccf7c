"""What a product pays, per unit of sum insured, from its section of the configuration."""

from collections.abc import Mapping
from math import expm1, log1p
from typing import Any

LAWS = ("growth", "increase", "loan_interest")


def _given(section: Mapping[str, Any]) -> dict[str, Any]:
    return {
        key: _given(value) if isinstance(value, Mapping) else value
        for key, value in section.items()
        if value is not None
    }


class Product:
    """A row's `benefit_rate` replaces the rate of each benefit whose schedule is a law."""

    def __init__(self, section: Mapping[str, Any], benefit_rate: float | None = None) -> None:
        self.section = section = _given(section)
        section.setdefault("premiums", 1)
        benefits = {key: section.get(key) for key in ("death", "maturity", "annuity")}
        laws = {key: law for key, law in benefits.items() if isinstance(law, dict)}
        if benefit_rate is not None:
            for law in laws.values():
                law |= {name: benefit_rate for name in LAWS if name in law}
        self.has_a_law, self.covers_a_loan = bool(laws), "loan_interest" in laws.get("death", {})

        self.refund: float = section.get("refund", 0)
        self.refund_interest: float = section.get("refund_interest", 0)
        self.arrears: bool = section.get("arrears", False)
        repayments = laws.get("death", {}).get("repayments", 1)
        self.in_months = bool(self.arrears or self.refund_interest or repayments > 1)
        self.can_be_surrendered: bool = section.get("surrender", True)
        self.forfeits: bool = section.get("forfeits", False)
        """It lapses for nothing although it saves, as release 0.3.0 and earlier valued it."""
        self.lifelong: bool | None = section.get("lifelong")
        self.is_annuity, self.pays_on_death = self._has("annuity"), self._has("death")
        staged = any(section.get("survival", {}).values())
        self.pays_the_living = self.is_annuity or self._has("maturity") or staged
        loan = any("loan_interest" in law for law in laws.values())
        self.needs_term = self._has("maturity") or loan or self.lifelong is False

    def _has(self, key: str) -> bool:
        schedule = self.section.get(key, 0)
        return any(schedule) if isinstance(schedule, list) else bool(schedule)

    def amount(self, key: str, month: int, months: int) -> float:
        """The schedule `key` in a month, counted from 0, of so many `months`."""
        schedule, t = self.section.get(key, 0), month // 12
        if isinstance(schedule, int | float):
            return schedule
        if isinstance(schedule, list):
            return float(schedule[min(t, len(schedule) - 1)])
        if "growth" in schedule:
            return float((1 + schedule["growth"]) ** t)
        if "increase" in schedule:
            return float(max(0, 1 + schedule["increase"] * t))
        # A level loan's balance is the value of the instalments still to be paid.
        left = months - month + month % (12 // schedule.get("repayments", 1))
        force = log1p(schedule["loan_interest"]) / 12
        return expm1(-force * left) / expm1(-force * months) if force else left / months

    def premium_level(self, t: int) -> float:
        """The premium of policy year t, as a multiple of the first year's."""
        return self.amount("premiums", 12 * t, 0) / self.amount("premiums", 0, 0)

    def survival(self, anniversary: int) -> float:
        return float(self.section.get("survival", {}).get(str(anniversary), 0))
