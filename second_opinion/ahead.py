"""Between anniversaries: what has been paid for time still to come.

A reserve is the straight line between two anniversaries, less these amounts.
"""

from functools import lru_cache
from typing import NamedTuple

from .contract import Payments, PolicyYear, total
from .payments import Cover, cover_of
from .policy import Policy


class Ahead(NamedTuple):
    premiums: float = 0
    costs: float = 0
    annuity: float = 0
    survival: float = 0
    deaths: float = 0
    refunds: float = 0

    @property
    def benefits(self) -> float:
        return self.annuity + self.survival + self.deaths


@lru_cache(16)
def paid_ahead(policy: Policy, epsilon: float) -> Ahead:
    """Each stream of the current policy year, with the lives as they are."""
    contract, t = policy.contract, policy.year
    if t >= contract.years:
        return Ahead()
    year, cover = contract.by_year[t], cover_of(policy, t, epsilon, False)
    annuity, k = drawn(year, cover, 0), contract.annuity_frequency
    level = len({amount for _, amount in annuity}) == 1
    even_annuity = level and sorted(month for month, _ in annuity) == [*range(0, 12, 12 // k)]
    even_premiums = not 12 * t < contract.premium_term < 12 * t + 12

    def ahead(payments: Payments, frequency: int, even: bool) -> float:
        """Even instalments go by the days of their period, and all else by M − f·M₁."""
        if even and year.months == 12:
            return total(payments) * policy.time[frequency].ahead
        made = sum(amount for month, amount in payments if month < policy.dates_passed)
        return made - policy.fraction * total(payments)

    covered, dying = cover.main[0], cover.main[0] - cover.main[1]
    return Ahead(
        covered * ahead(year.premiums, contract.premium_frequency, even_premiums),
        cover.living[0] * ahead(year.costs, contract.premium_frequency, even_premiums),
        ahead(annuity, k, even_annuity),
        covered * ahead(((0, year.survival),), 1, True),
        dying / 12 * _claims_ahead(policy, year.deaths),
        dying / 12 * _claims_ahead(policy, year.refunds),
    )


def drawn(year: PolicyYear, cover: Cover, j: int) -> Payments:
    """A year's annuity, with the lives as they are at its start, j years into the `cover`.

    Whoever is alive then counts in full, even if the guarantee begins only later in that year.
    """
    living, certain = cover.living[j], max(cover.living[j], cover.guaranteed[j])
    return (
        *((month, amount * certain) for month, amount in year.guaranteed),
        *((month, amount * living) for month, amount in year.annuity),
    )


def _claims_ahead(policy: Policy, claims: tuple[float, ...]) -> float:
    """R − f·R₁ for one death in each month. It is 0 if the claims are level."""
    j, f = policy.dates_passed, policy.fraction
    so_far = sum(claims[:j]) - (j - f * len(claims)) * claims[j - 1] if j else 0
    return so_far - f * sum(claims)
