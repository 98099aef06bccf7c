"""Where a policy stands in its policy year, from its stored row."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

from ...second_opinion.timing import Period, months_after, period_by_date, period_by_duration


@dataclass
class Place:
    """The fraction `f` of the policy year `t` has passed, and that year lasts so many `months`.

    In a short last year `f` counts to the end of the term, which is the next anniversary.
    """

    policy: Mapping[str, Any]
    term_months: int
    day: date
    paid_today: bool

    def __post_init__(self) -> None:
        issued, duration = self.policy.get("issue_date"), self.policy["duration"]
        self.t, self.f = int(duration), duration % 1
        self.months = min(12, self.term_months - 12 * self.t)
        self.why = ""
        self.at_the_end = self._period(12).elapsed >= self.term_months
        if self.at_the_end:
            self.t, self.f = -(-self.term_months // 12), 0.0
            self.why = "the term ends today, which counts as the last anniversary"
        elif self.months < 12:
            gone, length = 12 * self.f, float(self.months)
            if issued:
                start, end = (months_after(issued, k) for k in (12 * self.t, self.term_months))
                gone, length = (self.day - start).days, (end - start).days
            self.f = gone / length
            self.why = f"{gone:.9g} of the short last year's {length:g} "
            self.why += "days" if issued else "months"

    def _period(self, k: int) -> Period:
        if issued := self.policy.get("issue_date"):
            return period_by_date(issued, self.day, k, self.paid_today)
        return period_by_duration(self.policy["duration"], k, self.paid_today)

    def ahead(self, k: int) -> float:
        """The part of a year that the last of k payments a year still covers."""
        return 0.0 if self.at_the_end else self._period(k).ahead

    @property
    def year_ahead(self) -> float:
        """The share of the policy year, however short, that is left after its first payments."""
        return 1.0 - self.f if self.months_paid else 0.0

    @property
    def months_passed(self) -> int:
        """The whole months of the policy year that are over."""
        return 0 if self.at_the_end else int(self._period(12).elapsed) - 12 * self.t

    @property
    def months_paid(self) -> int:
        """Its monthly dates whose payments have been made."""
        return 0 if self.at_the_end else self._period(12).payments_made - 12 * self.t
