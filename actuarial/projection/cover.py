"""What a batch of contracts pays in each policy year, per unit, before anybody dies or lapses.

A contract on several lives is a weighted sum of statuses, and each status is projected like a
single life. Grids are by [policy year, contract], and other arrays by contract. All are stored row
by row, since Numba would compile the kernel again for any other order.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import ABSENT, Floats, Ints
from ..basis import Basis
from ..contracts import Contracts
from ..instalments import MONTHS, Instalments
from ..payments import benefit_schedule, claims_in, dues_of
from ..reserves import Valuation
from ..statuses import Status, statuses
from .assumptions import Assumptions, by_year
from .tariff import STATES, ComputedPremium, priced, tariff_of

NEVER = 10**6
"""A policy month beyond any term."""


class Lives(NamedTuple):
    """The cover ends on the first death among these lives, and at the latest in the month `end`."""

    q: Floats
    """By [life, policy year, contract]."""
    mortal_months: Ints
    """By [life, contract]. A guarantee spares a life from the first payment on."""
    end: Ints


class Cover(NamedTuple):
    """One status of some of the batch's contracts. The amounts include the status's weight.

    What falls due when the cover ends stands in the row after its last policy year.
    """

    contract: Ints
    """Positions in the batch."""
    lives: Lives
    annuity: Instalments
    premium: Instalments
    """The grids of these two have a first axis for their parts."""
    survival: Floats
    death: Floats
    refund: Floats
    """These two have a first axis for the month of the year, of length 1 if claims are level."""
    at_risk: Floats
    """The death benefit less the net reserve, and `risk_premium` that times the basis's q."""
    risk_premium: Floats
    presence: Floats
    """The policies that the status stands for in its first `months_present`. From the month
    `absent_from` to before `absent_until`, another status stands for them."""
    months_present: Ints
    absent_from: Ints
    absent_until: Ints
    months_lapsing: Ints
    surrender_weight: Floats
    """By [state, contract]: how much of each state's surrender value a lapse gets."""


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
        pays_cash = basis.deduction is not None and contracts.surrenders_until(basis).any()
        if pays_cash and any(assumed.lapse):
            self.states = 3 if (contracts.last_survivor | contracts.has_reversion).any() else 1
        wanted = STATES[: max(self.states, not contracts.charged.all())]
        by_state = [priced(contracts, basis, alive) for alive in wanted]
        self.tariff = tariff_of(by_state[: self.states], basis.paid_out(np.arange(years)))
        self.loading = contracts.frequency_loading(basis)
        self.computed_premium = ComputedPremium(*np.zeros((2, len(contracts))))
        if by_state:
            unit, computed = by_state[0].premiums, self.loading * ~contracts.charged
            self.computed_premium = ComputedPremium(
                computed * unit.gross, computed * unit.per_policy
            )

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
                covered = status.now * (12 * np.arange(self.years)[:, None] < cover.lives.end)
                ceded = np.multiply(covered, np.take(at_risk, status.columns, axis=1), order="C")
                valued, flows = self.valued.flows[number]
                in_a_full_year = flows.q / valued.contracts.year_lengths(len(flows.q))
                q = _for_years(in_a_full_year[:, counting], self.years)
                cover = cover._replace(at_risk=ceded, risk_premium=ceded * q)
            yield cover

    def _cover(self, status: Status) -> Cover:
        contracts, basis, years = status.contracts, self.mortality, self.years
        t, end, dues = np.arange(years)[:, None], status.end(basis), dues_of(status, basis, years)
        survival = nothing = np.zeros((years, len(contracts)))
        death = refund = nothing[None]
        if status.role == "main":
            yearly = benefit_schedule(contracts, basis, end, years)
            death, refund, survival = yearly.death[None], yearly.refund[None], yearly.survival
            if contracts.in_months(basis).any():
                monthly = claims_in(contracts, basis, 12 * t + MONTHS[:, None])
                death, refund = (
                    np.where(t < end, by_month, when_the_table_ends)
                    for by_month, when_the_table_ends in zip(monthly, (death, refund), strict=True)
                )
        if dues.last_annuity.any():
            survival = survival + (t == end) * dues.last_annuity

        last_month, u = np.minimum(12 * end, contracts.term_months), contracts.deferral_months
        if status.role == "guarantee":  # one that starts today was in force
            months_present = np.minimum(last_month, guarantee_end(contracts, basis))
            absent = 0 * u, u * ~status.ended
        else:
            # A life that is found at the very end of its table stays one more month, to die in.
            months_present = last_month + ((end < contracts.term) | contracts.for_life)
            absent = u, np.where(status.first_month > u, guarantee_end(contracts, basis), u)
        while_covered = status.now * (t < end)
        return Cover(
            contract=status.columns,
            lives=_lives(status, basis, last_month, years),
            annuity=_stacked(dues.annuity, while_covered, contracts.annuity_frequency),
            premium=_stacked(dues.premiums, while_covered, contracts.premium_frequency),
            survival=np.multiply(status.now, survival, order="C"),
            death=np.multiply(status.now, death, order="C"),
            refund=np.multiply(status.now / self.loading[status.columns], refund, order="C"),
            at_risk=nothing,
            risk_premium=nothing,
            presence=status.presence,
            months_present=months_present,
            absent_from=absent[0],
            absent_until=absent[1],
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
    """What the basis's products pay, on the best estimate's tables."""
    mortality = Basis(assumed.table, 0.0, assumed.mortality_factor)
    return replace(mortality, products=basis.products, death_benefit=basis.death_benefit)


def guarantee_end(contracts: Contracts, basis: Basis) -> Ints:
    """The policy month in which a guarantee is over, or in arrears pays its last instalment."""
    arrears = np.array([product.arrears for product in basis.products.values()])[contracts.product]
    period = np.where(arrears, 12 // contracts.annuity_frequency, 1)
    length = -(-contracts.guarantee_months // period) * period
    return np.minimum(contracts.deferral_months + length, contracts.term_months)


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
    mortal_months = insured * NEVER
    mortal_months[: status.spared] = insured[: status.spared] * status.spared_from
    return Lives(death_rates(contracts, basis, years), np.ascontiguousarray(mortal_months), end)


def _stacked(parts: list[Instalments], weight: Floats, frequency: Ints) -> Instalments:
    """Some parts as one, by [part, policy year, contract]. One row of months serves all years."""
    amount = np.empty((len(parts), *weight.shape))
    rows = max((len(part.first) for part in parts), default=1)
    first, stop = np.empty((2, len(parts), rows, len(frequency)), np.int64)
    for number, part in enumerate(parts):
        amount[number], first[number], stop[number] = weight * part.amount, part.first, part.stop
    return Instalments(amount, first, stop, frequency)
