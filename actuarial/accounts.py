"""Each policy's accounts for a period, and the sources of its surplus.

A policy is rolled forward to the end of the period, or to its exit. A death is rolled on to the end
of its policy year, where the basis compares a claim with the reserve. The roll-forward

    opening reserve + payments + interest − expected death strain = closing reserve

then turns the surplus of the accounts into the sum of its sources. What the floor adds to the
reserve is left out here, since its change between the two runs is a source of its own.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .arrays import Bools, Columns, Floats, Ints
from .basis import Basis
from .booked import BookedPolicies, Booking, Holdings
from .contracts import Contracts
from .lines import line_of, reserve_at
from .payments import benefit_schedule
from .roll_forward import PolicyTime, RollForward


@dataclass(frozen=True)
class Stays(Columns):
    """Policies' stays on the book within the period. Amounts are for all of a row's policies."""

    contract: Ints
    insured: Floats
    bonus: Floats
    premium: Floats
    from_issue: Bools
    died: Bools
    surrendered: Bools
    matured: Bools
    paid: Floats
    """What the exit cost, or NaN if that is to be worked out."""


class Accounts(NamedTuple):
    """Each is positive in its usual direction, except that the last four are gains."""

    premiums: Floats
    interest: Floats
    loadings: Floats
    annuities: Floats
    survival_benefits: Floats
    claim: Floats
    """What the exit cost."""
    set_up: Floats
    """The booked reserve at the start, before any loading for acquisition costs is taken out."""
    released: Floats
    """The booked reserve at the end, which an exit sets free."""
    expected_strain: Floats
    premium_gap: Floats
    interest_reserve: Floats
    timing: Floats


class Period:
    def __init__(
        self,
        contracts: Contracts,
        basis: Basis,
        booking: Booking,
        stays: Stays,
        start: PolicyTime,
        end: PolicyTime,
    ) -> None:
        self.contracts, self.basis, self.stays = contracts, basis, stays
        self.start, self.end = start, end
        self.rolling = RollForward(contracts, basis, stays.contract, start)
        self.exact = self.rolling.exact
        amounts = stays.insured, stays.bonus, stays.premium
        self.policies = BookedPolicies(self.exact, booking, stays.contract, *amounts)
        self.total = stays.insured + stays.bonus
        # A death on an anniversary, before that day's payments, belongs to the year that has ended.
        year = (end.year - end.on_anniversary).clip(0, contracts.term[stays.contract] - 1)
        self.at_death = year, stays.contract
        self.until = PolicyTime(
            np.where(stays.died, year + 1, end.year),
            end.fraction * ~stays.died,
            end.ahead * ~stays.died,
            end.on_anniversary | stays.died,
        )

    def accounts(self) -> Accounts:
        rolling, policies, stays, end = self.rolling, self.policies, self.stays, self.end
        due, contracts = self.exact.due, self.contracts
        rolled = _added(policies.chosen, lambda kind: rolling.parts(kind, self.until))
        made = _added(policies.chosen, lambda kind: rolling.payments(kind, end))
        lost = sum(rolled[name] - made[name] for name in ("premiums", "benefits", "expenses"))
        opening, closing = policies.booked(self.start), policies.booked(self.until)

        years_paid = rolling.fallen_due(due.paying, contracts.premium_frequency, end)
        premiums, gap = policies.premium * years_paid, policies.premium_gap() * years_paid
        at_issue = stays.from_issue * policies.acquisition_loading()
        # A claim that the basis pays at once earns no interest until the end of the year.
        early = stays.died * self._death_benefit * (self.basis.claim_value() / self.basis.v - 1)
        # The expected deaths also set free their share of the interest reserve.
        ending = rolling.accrued(self._chance_of_ending, self.until.duration)
        freed = ending * closing.interest_reserve
        yearly = np.ones_like(contracts.frequency)
        return Accounts(
            premiums=premiums,
            interest=rolled["interest_earned"] - early,
            loadings=premiums - gap - made["premiums"] - made["expenses"] + at_issue,
            annuities=self.total * rolling.fallen_due(due.annuity, contracts.frequency, end),
            survival_benefits=self.total * rolling.fallen_due(due.survival, yearly, end),
            claim=np.where(np.isnan(stays.paid), np.nan_to_num(self.claim_due), stays.paid),
            set_up=opening.without_floor + at_issue,
            released=closing.without_floor - lost - early,
            expected_strain=-rolled["cost_of_risk"] - freed,
            premium_gap=gap,
            interest_reserve=opening.interest_reserve - (1 - ending) * closing.interest_reserve,
            timing=-rolled["day_count"],
        )

    @cached_property
    def claim_due(self) -> Floats:
        """What the contract pays on the exit. It is NaN for a surrender that has no value."""
        stays, claim = self.stays, np.zeros(len(self.stays))
        if stays.died.any():
            claim = np.where(stays.died, self._death_benefit + self._guarantee_left(), claim)
        if stays.surrendered.any():
            claim = np.where(stays.surrendered, self.policies.surrender_value(self.end), claim)
        if stays.matured.any():
            at_term = self.contracts.term[stays.contract], stays.contract
            claim = np.where(stays.matured, self._benefit(at_term, self.policies.premium), claim)
        return claim

    def _benefit(self, at: tuple[Ints, Ints], premium: Floats) -> Floats:
        """What is paid for a death in a policy year or, in the year after the last, at the term."""
        death, refund, survival = (grid[at] for grid in self._schedule)
        at_term = at[0] == self.contracts.term[at[1]]
        benefit: Floats = self.total * (death + at_term * survival) + premium * refund
        return self._covered[at[1]] * benefit

    @cached_property
    def _schedule(self) -> tuple[Floats, Floats, Floats]:
        return benefit_schedule(self.contracts, self.basis, self.contracts.term, len(self.exact.t))

    @cached_property
    def _death_benefit(self) -> Floats:
        if not self.stays.died.any():
            return np.zeros(len(self.stays))
        return self._benefit(self.at_death, self.policies.premium)

    @cached_property
    def _covered(self) -> Floats:
        """By contract: 1, or 0 if the lives insured have died and only an annuity goes on."""
        covered = np.zeros(len(self.contracts))
        for status, _ in self.exact.flows:
            covered[status.columns] += status.now * (status.role == "main")
        return covered

    @cached_property
    def _chance_of_ending(self) -> Floats:
        """By [policy year, contract], the chance that deaths end the cover on the lives insured."""
        chance = np.zeros((len(self.exact.t), len(self.contracts)))
        for status, flows in self.exact.flows:
            if status.role == "main":
                running = self.exact.t < status.end(self.basis)
                chance[:, status.columns] += status.now * running * flows.q
        return chance

    @cached_property
    def _after_death(self) -> tuple[RollForward, Floats] | None:
        """The contracts with nobody alive, and the yearly annuity that each death leaves owing."""
        contracts, (year, contract) = self.contracts, self.at_death
        begun = (contracts.guarantee_months > 0)[contract] & (year >= contracts.deferral[contract])
        if not (owed := self.stays.died & begun & contracts.reached[contract]).any():
            return None
        nobody = replace(contracts, alive=np.zeros_like(contracts.alive))
        return RollForward(nobody, self.basis, contract, self.end), owed * self.total

    def _guarantee_left(self) -> Floats:
        """The guaranteed payments that a death leaves, valued at the end of its policy year."""
        if not self._after_death:
            return np.zeros(len(self.stays))
        dead, annuity = self._after_death
        later = reserve_at(line_of(dead.exact, "bonus"), dead.contract, self.until.moment)
        this_year = dead.fallen_due(dead.exact.due.annuity, dead.contracts.frequency, self.until)
        return np.asarray(annuity * (later + this_year))

    def expected_net_strain(self, duration: Floats) -> Floats:
        """The cost of risk in the net reserve and the bonus reserve, until `duration`."""
        rolling = self.rolling
        costs = (
            amount * rolling.accrued(getattr(rolling.risk, kind).curve, duration)
            for kind, amount in self.policies.net
        )
        return sum(costs, np.zeros(len(self.stays)))

    def actual_net_strain(self) -> Floats:
        """What each death cost beyond those reserves, with the instalments that the basis expects
        a death to cut off.
        """
        stays, strain = self.stays, np.zeros(len(self.stays))
        if not stays.died.any():
            return strain
        for kind, amount in self.policies.net:
            strain += amount * getattr(self.rolling.at_risk, kind).curve[self.at_death]
        if self._after_death:
            dead, annuity = self._after_death
            strain -= annuity * dead.at_risk.bonus.curve[self.at_death]
        # The net reserve expects to refund the computed premium, and to pay what the contract says.
        strain += self._death_benefit - self._benefit(self.at_death, self.policies.computed_premium)
        return stays.died * (strain + np.nan_to_num(stays.paid - self.claim_due))

    def at_risk_premium(self, first_month: Ints, end_month: Ints) -> tuple[Floats, Floats]:
        """The premiums and recoveries if the whole sum at risk were ceded, at the basis's q."""
        at_risk = self._covered * np.pad(self.exact.sum_at_risk, ((0, 1), (0, 0)))
        shares = first_month / 12 - self.start.year, end_month / 12 - self.end.year
        premiums = self.rolling.over(
            at_risk * self._chance_of_ending, shares[0], self.end.year, shares[1]
        )
        insured = self.stays.insured
        return insured * premiums, insured * self.stays.died * at_risk[self.at_death]


def _added(held: Holdings, parts: Callable[[str], dict[str, Floats]]) -> dict[str, Floats]:
    """Each kind of reserve's `parts` per unit, times its amount, and added up."""
    by_kind = [(amount, parts(kind)) for kind, amount in held]
    return {
        name: np.sum([amount * unit[name] for amount, unit in by_kind], axis=0)
        for name in by_kind[0][1]
    }
