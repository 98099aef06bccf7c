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
from .lines import Moment
from .payments import Benefits, benefit_schedule, claims_in, dues_of
from .reserves import Valuation
from .roll_forward import RollForward


@dataclass(frozen=True)
class Stays(Columns):
    """Policies' stays on the book within the period. Amounts are for all of a row's policies."""

    contract: Ints
    insured: Floats
    bonus: Floats
    premium: Floats
    """That of the first policy year."""
    policies: Floats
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
        start: Moment,
        end: Moment,
    ) -> None:
        self.contracts, self.basis, self.stays = contracts, basis, stays
        self.exact = Valuation(contracts, basis)
        self.rolling = RollForward(self.exact, stays.contract, start)
        self.start, self.end = self.rolling.start, self.rolling.at(end)
        amounts = stays.insured, stays.bonus, stays.premium, stays.policies
        self.policies = BookedPolicies(self.exact, booking, stays.contract, *amounts)
        self.total = stays.insured + stays.bonus
        self.lengths = np.broadcast_to(
            contracts.year_lengths(len(self.exact.t)), self.exact.now.benefits.shape
        )
        # A death on a due date, before that day's payments, belongs to the month that has ended.
        month = np.minimum(12 * end.year + end.months_paid, contracts.term_months[stays.contract])
        self.month_of_death = (month - 1).clip(min=0)
        self.at_death = self.month_of_death // 12, stays.contract
        year = np.where(stays.died, self.at_death[0] + 1, end.year)
        self.until = self.rolling.at(Moment(year, *(part * ~stays.died for part in end[1:])))

    def accounts(self) -> Accounts:
        rolling, policies, stays, end = self.rolling, self.policies, self.stays, self.end
        due, length = self.exact.due, self.lengths[self.at_death]
        rolled = _added(policies.chosen, lambda kind: rolling.parts(kind, self.until))
        made = _added(policies.chosen, lambda kind: rolling.payments(kind, end))
        lost = sum(rolled[name] - made[name] for name in ("premiums", "benefits", "expenses"))
        opening, closing = policies.booked(self.start.time), policies.booked(self.until.time)

        years_paid = rolling.fallen_due(due.paying * rolling.premiums_due, "premiums", end)
        premiums, gap = policies.premium * years_paid, policies.premium_gap() * years_paid
        at_issue = stays.from_issue * policies.acquisition_loading()
        # A claim that the basis pays at once earns no interest until the end of the year.
        forgone = self.basis.claim_value(length) / self.basis.v**length - 1
        early = stays.died * self._death_benefit * forgone
        # The expected deaths also set free their share of the interest reserve.
        ending = rolling.accrued(self._chance_of_ending, self.until)
        freed = ending * closing.interest_reserve
        return Accounts(
            premiums=premiums,
            interest=rolled["interest_earned"] - early,
            loadings=premiums - gap - made["premiums"] - made["expenses"] + at_issue,
            annuities=self.total * rolling.fallen_due(due.annuity, "annuity", end),
            survival_benefits=self.total * rolling.fallen_due(due.survival, "survival", end),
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
            claim = np.where(stays.surrendered, self.policies.surrender_value(self.end.time), claim)
        if stays.matured.any():
            claim = np.where(stays.matured, self._due_at_the_term(), claim)
        return claim

    def _benefit(self, once: Floats, refund: Floats) -> Floats:
        """What amounts per unit come to. A loading for the premium's frequency is not refunded."""
        premium = self.policies.premium / self.policies.frequency_loading
        return self._covered[self.stays.contract] * (self.total * once + premium * refund)

    @cached_property
    def _schedule(self) -> Benefits:
        return benefit_schedule(self.contracts, self.basis, self.contracts.term, len(self.exact.t))

    def _due_at_the_term(self) -> Floats:
        """The maturity, or the claim of cover for life, with any last instalment in arrears."""
        contract, in_arrears = self.stays.contract, np.zeros(len(self.contracts))
        for status, _ in self.exact.flows:
            in_arrears[status.columns] += status.now * dues_of(status, self.basis, 1).last_annuity
        at_term = self.contracts.term[contract], contract
        death, refund, survival = (grid[at_term] for grid in self._schedule)
        return self._benefit(death + survival, refund) + self.total * in_arrears[contract]

    @cached_property
    def _death_benefit(self) -> Floats:
        if not self.stays.died.any():
            return np.zeros(len(self.stays))
        contracts = self.contracts.take(self.stays.contract)
        return self._benefit(*claims_in(contracts, self.basis, self.month_of_death))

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
        contracts, contract = self.contracts, self.stays.contract
        guaranteed = ((contracts.guarantee_months > 0) & contracts.reached)[contract]
        begun = self.month_of_death >= contracts.deferral_months[contract]
        if not (owed := self.stays.died & guaranteed & begun).any():
            return None
        nobody = Valuation(replace(contracts, alive=np.zeros_like(contracts.alive)), self.basis)
        return RollForward(nobody, contract, self.end.time), owed * self.total

    def _guarantee_left(self) -> Floats:
        """The guaranteed payments that a death leaves, valued at the end of its policy year."""
        if not self._after_death:
            return np.zeros(len(self.stays))
        dead, annuity = self._after_death
        later = dead.exact.bonus.curve[self.until.time.year, dead.contract]
        this_year = dead.fallen_due(dead.exact.due.annuity, "annuity", self.until)
        return np.asarray(annuity * (later + this_year))

    def expected_until(self, rates: Floats, time: Moment) -> tuple[Floats, Floats]:
        """The deaths at these yearly `rates`, and the net and bonus reserves' cost of risk."""
        rolling, end = self.rolling, self.rolling.at(time)
        deaths = self.stays.policies * rolling.accrued(rates * self.lengths, end)
        costs = (amount * rolling.cost_of_risk(kind, end) for kind, amount in self.policies.net)
        return deaths, sum(costs, np.zeros(len(self.stays)))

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
        # The net reserve expects the year's mean claim, and to refund the premium on the sum.
        death, refund, _ = (grid[self.at_death] for grid in self._schedule)
        expected = self.total * death + self.policies.premium_on_the_sum * refund
        strain += self._death_benefit - self._covered[stays.contract] * expected
        return stays.died * (strain + np.nan_to_num(stays.paid - self.claim_due))

    def at_risk_premium(self) -> tuple[Floats, Floats]:
        """The premiums and recoveries if the whole sum at risk were ceded, at the basis's q."""
        at_risk = self._covered * np.pad(self.exact.sum_at_risk, ((0, 1), (0, 0)))
        first, last = (
            time.months_paid / 12 / self.lengths[time.year, self.stays.contract]
            for time in (self.start.time, self.end.time)
        )
        cost = at_risk * self._chance_of_ending
        premiums = self.rolling.over(cost, first, self.end.time.year, last)
        insured = self.stays.insured
        return insured * premiums, insured * self.stays.died * at_risk[self.at_death]


def _added(held: Holdings, parts: Callable[[str], dict[str, Floats]]) -> dict[str, Floats]:
    """Each kind of reserve's `parts` per unit, times its amount, and added up."""
    by_kind = [(amount, parts(kind)) for kind, amount in held]
    return {
        name: np.sum([amount * unit[name] for amount, unit in by_kind], axis=0)
        for name in by_kind[0][1]
    }
