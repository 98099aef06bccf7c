"""A contract as a sum of first-death statuses, each of which is valued like a single life.

Last-survivor cover is each life alone less the two jointly. A reversion r adds r times the second
life less the two jointly. A guarantee is a status whose lives stop dying at the first payment, and
it pays the guaranteed years in place of the living.
"""

from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

import numpy as np

from .arrays import ABSENT, Bools, Floats, Ints
from .basis import Basis
from .contracts import MAX_LIVES, Contracts


class Status(NamedTuple):
    """A status of the contracts at `columns`, and its weight in them at issue and today.

    A `main` one has every payment. A `spouse` has the annuity and the costs, and a `guarantee` only
    the annuity. It has the instalments that would be due in advance from `first_month` to before
    `last_month`. The first `spared` lives stop dying in the month `spared_from`.
    """

    name: str
    role: Literal["main", "spouse", "guarantee"]
    contracts: Contracts
    columns: Ints
    at_issue: Floats
    now: Floats
    first_month: Ints
    last_month: Ints
    spared: int
    spared_from: Ints
    lives: tuple[int, ...]
    """The lives that the status is on. An empty tuple stands for all the lives insured."""
    presence: Floats
    """Its weight today in the number of policies, for which a spouse counts in full."""
    ended: Bools
    """Whether the cover on the lives insured has ended by death."""

    def rates(self, basis: Basis, years: int) -> Floats:
        """By [policy year, contract], the chance that it fails in that year, however short."""
        if self.spared == MAX_LIVES:
            return self.rates_of_the_spared(basis, years)
        q = self.contracts.rates(basis, years, range(self.spared, MAX_LIVES))
        if np.ndim(lengths := self.contracts.year_lengths(years)):
            q *= lengths
        if self.spared:
            first = self.rates_of_the_spared(basis, years)
            q *= 1 - first
            q += first
        return q

    def rates_of_the_spared(self, basis: Basis, years: int) -> Floats:
        exposed = np.clip(self.spared_from - 12 * np.arange(years)[:, None], 0, 12) / 12
        return np.asarray(self.contracts.rates(basis, years, range(self.spared)) * exposed)

    def take(self, index: Ints) -> "Status":
        arrays: dict[str, Any] = {
            n: x[index] for n, x in self._asdict().items() if isinstance(x, np.ndarray)
        }
        return self._replace(contracts=self.contracts.take(index), **arrays)

    def horizon(self, basis: Basis) -> Ints:
        """The anniversary on which the tables leave nobody, or a later one than the term's end."""
        contracts = self.contracts
        years = basis.horizon(contracts.entry_age, contracts.sex)
        endless = contracts.entry_age == ABSENT
        endless[: self.spared] |= 12 * years[: self.spared] > self.spared_from
        return np.asarray(np.where(endless, contracts.term + 1, years).min(axis=0))

    def end(self, basis: Basis) -> Ints:
        """The term, or before that the anniversary on which the tables leave nobody."""
        return np.minimum(self.horizon(basis), self.contracts.term)


def statuses(contracts: Contracts) -> Iterator[Status]:
    """The first status covers every contract. After a death only the others' statuses remain."""
    x, y = contracts.alive[:2]
    survivor, spouse, share = contracts.last_survivor, contracts.has_reversion, contracts.reversion
    guaranteed, reached = contracts.guarantee_months > 0, contracts.reached
    starts = contracts.deferral_months
    ends = starts + contracts.guarantee_months
    sign = np.where(survivor, -1.0, 1.0)
    together = sign * (x & (y | spouse))
    ended = (together == 0) & ~(survivor & (x | y))

    def status(
        name: str,
        role: Literal["main", "spouse", "guarantee"],
        chosen: Bools,
        lives: tuple[int, ...],
        weights: tuple[Floats | float, Floats | Bools],
        spared: int = 0,
    ) -> Iterator[Status]:
        if (index := np.flatnonzero(chosen)).size:
            subset = contracts.take(chosen)
            if lives or (survivor | spouse).any():
                subset = subset.on_lives(*lives) if lives else subset.on_main_lives()
            at_issue, now = (
                np.broadcast_to(w, len(contracts))[index].astype(float) for w in weights
            )
            first = starts if role == "guarantee" or (role, lives) == ("spouse", (1,)) else ends
            last = ends if role == "guarantee" else contracts.term_months
            presence = np.sign(now)
            # A widow's policy is in force, even at no share.
            if role == "spouse" or lives == (0, 1):
                widow = y * (1.0 if lives == (1,) else -1.0 * (reached & (role == "guarantee")))
                presence = np.where(x[index], presence, widow[index])
            window = first[index], last[index]
            yield Status(
                name,
                role,
                subset,
                index,
                at_issue,
                now,
                *window,
                spared,
                starts[index],
                lives,
                presence,
                ended[index],
            )

    yield from status(
        "life 1 alone" if spouse.all() else "the lives jointly",
        "main",
        np.ones_like(x),
        (),
        (sign, together),
    )
    for life, alive in enumerate((x, y)):
        yield from status(f"life {life + 1} alone", "main", survivor, (life,), (1, alive))
    yield from status("life 2 alone", "spouse", spouse, (1,), (share, share * y))
    yield from status("both lives jointly", "spouse", spouse, (0, 1), (-share, -share * (x & y)))

    if guaranteed.any():
        name, now = "the guarantee", np.where(ended, reached, together)
        whole = status(name, "guarantee", guaranteed, (), (sign, now), MAX_LIVES)
        yield from _once_reached(whole)
        for life, alive in enumerate((x, y)):
            yield from status(name, "guarantee", guaranteed & survivor, (life,), (1, alive), 1)
        # While the guarantee pays in full, the spouse's share is not paid on top.
        weights = -share, -share * (y & (x | reached))
        yield from _once_reached(status(name, "guarantee", guaranteed & spouse, (0, 1), weights, 1))


def _once_reached(guarantees: Iterator[Status]) -> Iterator[Status]:
    """Lives that died after the first payment have no risk of not reaching it in that policy year.

    Their guarantee today is therefore another status than that at issue.
    """
    for status in guarantees:
        late = status.ended & status.contracts.reached & (status.spared_from % 12 > 0)
        yield status._replace(now=status.now * ~late, presence=status.presence * ~late)
        if late.any():
            left = status.take(np.flatnonzero(late))
            yield left._replace(at_issue=0 * left.at_issue, spared_from=0 * left.spared_from)
