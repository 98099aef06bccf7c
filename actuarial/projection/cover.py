"""What a batch of contracts pays in each policy year, per unit, before anybody dies or lapses.

A contract on several lives is a weighted sum of statuses, and each status is projected like a
single life. Grids are by [policy year, contract], and other arrays by contract. All are stored row
by row, since Numba would compile the kernel again for any other order.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..arrays import ABSENT, Floats, Ints
from ..basis import Basis
from ..contracts import Contracts
from ..payments import benefit_schedule, dues_of
from ..reserves import Valuation
from ..statuses import Status, statuses
from .assumptions import Assumptions, by_year

STATES = (True, True), (True, False), (False, True)
"""Which of the first two lives are alive."""


class Lives(NamedTuple):
    """The cover ends on the first death among these lives, and at the latest in the year `end`."""

    q: Floats
    """By [life, policy year, contract]."""
    mortal_years: Ints
    """By [life, contract]. A guarantee spares a life from the first payment on."""
    end: Ints


class Cover(NamedTuple):
    """One status of some of the batch's contracts. The amounts include the status's weight."""

    contract: Ints
    """Positions in the batch."""
    lives: Lives
    annuity: Floats
    survival: Floats
    death: Floats
    refund: Floats
    premium: Floats
    at_risk: Floats
    """The death benefit less the net reserve, and `risk_premium` that times the basis's q."""
    risk_premium: Floats
    present: Floats
    """The policies that the status stands for, once the year's maturities have left."""
    annuity_frequency: Ints
    premium_frequency: Ints
    months_present: Ints
    months_lapsing: Ints
    surrender_weight: Floats
    """By [state, contract]: how much of each state's surrender value a lapse gets."""


class Tariff(NamedTuple):
    """What surrender values are made of, by [state, anniversary, contract of the batch]."""

    reserve: Floats
    """The Zillmer reserve, and `premium` its premium."""
    premium: Floats
    bonus_reserve: Floats
    survival: Floats
    last_anniversary: Ints
    """By [state, contract]. If a life outlives its pricing table, the values stay as they were."""
    paid_out: float
    """The share that is left after the deduction."""


class Yearly(NamedTuple):
    """Assumptions by policy year."""

    commission: Floats
    bonus_growth: Floats


class KernelCells(NamedTuple):
    """The cells of the batch's contract c are those from `first[c]` to before `first[c + 1]`."""

    first: Ints
    month: Ints
    amounts: Floats
    """By [side, cell, field of `Amounts`]. The sides are the gross business and any ceded one."""


class Covers:
    """`expected` are the `contracts` with the sexes and terms that the assumed tables give them.

    `valued` is their valuation, if a treaty needs its sums at risk.
    """

    def __init__(
        self,
        contracts: Contracts,
        expected: Contracts,
        basis: Basis,
        assumed: Assumptions,
        valued: Valuation | None,
    ) -> None:
        self.contracts, self.expected, self.valued = contracts, expected, valued
        self.years = years = int(expected.term.max()) + 1
        self.mortality = expected_mortality(basis, assumed)
        growth = (1 + assumed.bonus_rate) ** np.arange(years, dtype=float)
        self.yearly = Yearly(by_year(assumed.commission, years), growth)

        self.states = 0
        if basis.deduction is not None and any(assumed.lapse):
            self.states = 3 if (contracts.last_survivor | contracts.has_reversion).any() else 1
        wanted = STATES[: max(self.states, not contracts.charged.all())]
        priced = [_priced(contracts, basis, alive) for alive in wanted]
        self.computed_premium = np.zeros(len(contracts))
        """The premium of a unit of sum insured, for contracts whose own is not given."""
        if priced:
            self.computed_premium = priced[0].gross_premium * ~contracts.charged
        self.tariff = _tariff(priced[: self.states], float(basis.paid_out(np.array(0))))

    def __iter__(self) -> Iterator[Cover]:
        at_risk = _for_years(self.valued.sum_at_risk, self.years) if self.valued else np.zeros(0)
        for number, status in enumerate(statuses(self.expected)):
            counting = np.flatnonzero((status.now != 0) | (status.presence != 0))
            if not counting.size:
                continue
            if counting.size < len(status.columns):
                status = status.take(counting)
            cover = self._cover(status)
            if self.valued and status.role == "main":
                covered = status.now * (np.arange(self.years)[:, None] < cover.lives.end)
                ceded = np.multiply(covered, np.take(at_risk, status.columns, axis=1), order="C")
                q = _for_years(self.valued.flows[number][1].q[:, counting], self.years)
                cover = cover._replace(at_risk=ceded, risk_premium=ceded * q)
            yield cover

    def _cover(self, status: Status) -> Cover:
        contracts, basis, years = status.contracts, self.mortality, self.years
        t, n, u = np.arange(years)[:, None], contracts.term, contracts.deferral
        end, due = status.end(basis), dues_of(status, basis, years).yearly
        while_covered = status.now * (t < end)
        survival = death = refund = nothing = np.zeros(while_covered.shape)
        if status.role == "main":
            death, refund, survival = (
                np.multiply(status.now, grid, order="C")
                for grid in benefit_schedule(contracts, basis, end, years)
            )

        # A life that is found at the very end of its table is there for one more month, to die in.
        living_role = status.role != "guarantee"
        dies = ((end < n) | contracts.for_life) & living_role
        counts = (12 * t >= status.first_month) & (12 * t < status.last_month) | living_role & (
            t == n
        )
        counts |= (living_role | status.ended) & (t < u)  # a guarantee starting today was in force
        return Cover(
            contract=status.columns,
            lives=_lives(status, basis, end, years),
            annuity=np.multiply(while_covered, due.annuity, order="C"),
            survival=survival,
            death=death,
            refund=refund,
            premium=while_covered * due.paying,
            at_risk=nothing,
            risk_premium=nothing,
            present=counts * status.presence,
            annuity_frequency=contracts.frequency,
            premium_frequency=self.contracts.premium_frequency[status.columns],
            months_present=12 * end + dies,
            months_lapsing=months_lapsing(contracts, basis),
            surrender_weight=self._surrender_weight(status),
        )

    def _surrender_weight(self, status: Status) -> Floats:
        """With V the value by who is alive, each life alone gets its V, and the two jointly, who
        count minus once, V(first) + V(second) − V(both).
        """
        contracts = self.contracts
        both, first, second = np.eye(3)[:, :, None]
        jointly = first + second - both
        of_lives_insured = np.select(
            [contracts.has_reversion, contracts.last_survivor], [first, jointly], both
        )[:, status.columns]
        weight = {(): of_lives_insured, (0,): first, (1,): second, (0, 1): jointly}[status.lives]
        allowed = status.contracts.surrenders_until(self.mortality) > 0
        paid = status.presence * allowed * (status.role != "guarantee")
        return np.ascontiguousarray((weight * paid)[: self.states])


def expected_mortality(basis: Basis, assumed: Assumptions) -> Basis:
    """The basis's products on the best estimate's tables."""
    return Basis(assumed.table, 0.0, assumed.mortality_factor, products=basis.products)


def months_lapsing(contracts: Contracts, basis: Basis) -> Ints:
    """A lapse falls at a month's end, so there is none in the month that ends at `lapses_until`."""
    return contracts.lapses_until(basis) - 1


def death_rates(contracts: Contracts, basis: Basis, years: int) -> Floats:
    """By [life, policy year, contract], for as many lives as any of the contracts has."""
    extra, issued = contracts.extra_mortality, contracts.issue_year
    return np.array(
        [
            basis.rates(
                contracts.entry_age[life], contracts.sex[life], issued, years, extra * (life == 0)
            )
            for life in range(contracts.lives.max())
        ]
    )


def _for_years(grid: Floats, years: int) -> Floats:
    """A grid of the reserving basis, cut or filled with zeros to the best estimate's years."""
    fitted = np.zeros((years, grid.shape[1]))
    fitted[: len(grid)] = grid[:years]
    return fitted


def _lives(status: Status, basis: Basis, end: Ints, years: int) -> Lives:
    contracts = status.contracts
    insured = contracts.entry_age != ABSENT
    mortal_years = insured * years
    mortal_years[: status.spared] = insured[: status.spared] * contracts.deferral
    return Lives(death_rates(contracts, basis, years), np.ascontiguousarray(mortal_years), end)


def _priced(contracts: Contracts, basis: Basis, alive: tuple[bool, bool]) -> Valuation:
    """The contracts on their pricing basis, with these lives alive."""
    living = np.array([*alive, True])[:, None] | np.zeros_like(contracts.alive)
    contracts = replace(contracts, alive=living, reached=np.zeros_like(contracts.reached))
    if basis.priced_on:
        return Valuation(contracts.as_priced(), replace(basis.priced_on, products=basis.products))
    return Valuation(contracts, basis)


def _tariff(by_state: list[Valuation], paid_out: float) -> Tariff:
    def stacked(grids: list[Any], empty: Any) -> Any:
        return np.array(grids, order="C") if grids else empty

    zillmer, no_grid = [valuation.zillmer for valuation in by_state], np.zeros((0, 0, 0))
    return Tariff(
        stacked([reserve.curve for reserve in zillmer], no_grid),
        stacked([reserve.premium for reserve in zillmer], no_grid),
        stacked([v.now.benefits for v in by_state], no_grid),
        stacked([v.due.survival * (v.t < v.contracts.term) for v in by_state], no_grid),
        stacked([v.contracts.last_anniversary(v.basis) for v in by_state], np.zeros((0, 0), int)),
        paid_out,
    )
