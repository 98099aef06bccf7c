"""Premiums and reserves. Each kind of reserve is future outgo less future premiums of its kind.

On an anniversary a value is taken just before the payments due that day.
"""

from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .arrays import Floats, ratio
from .basis import Basis, Expenses
from .cash_flows import Valuer, present_values, prospective
from .contracts import Contracts


class Reserve(NamedTuple):
    """By [anniversary, contract]: the reserve, and the premium that funds it in that year."""

    curve: Floats
    premium: Floats


@dataclass
class Valuation:
    """The premiums and reserves of contracts on a basis, per unit of sum insured."""

    contracts: Contracts
    basis: Basis
    value: Valuer = prospective

    def __post_init__(self) -> None:
        self.at_issue, self.now = present_values(self.contracts, self.basis, self.value)
        self.loads = self.basis.expenses or Expenses()
        self.t = np.arange(len(self.now.benefits))[:, None]
        self.paying = self.t < self.contracts.premium_term

    def _level(self, single_premium: Floats) -> Floats:
        """The yearly premium that pays for a single premium; none on a paid-up contract."""
        return ratio(single_premium, self.at_issue.premiums[0])

    def _reserve(self, outgo: Floats, premium: Floats) -> Reserve:
        return Reserve(outgo - premium * self.now.premiums, premium * self.paying)

    @cached_property
    def net_premium(self) -> Floats:
        return self._level(self.at_issue.benefits[0])

    def holding(self, net_premium: Floats) -> "Valuation":
        """The same values, with a net premium that was fixed on another basis."""
        held = copy(self)
        vars(held).pop("net", None)
        held.net_premium = net_premium
        return held

    @cached_property
    def net(self) -> Reserve:
        return self._reserve(self.now.benefits, self.net_premium)

    @property
    def alpha_term(self) -> Floats:
        """The years of premium on which acquisition costs are charged."""
        years = self.contracts.premium_term.astype(float)
        return years.clip(max=self.loads.max_alpha_term or np.inf)

    @cached_property
    def gross_premium(self) -> Floats:
        """NaN where the loadings would use up any premium, however large."""
        kept = (1 - self.loads.beta) * self.at_issue.premiums[0]
        kept -= self.loads.alpha * self.alpha_term
        premium = ratio(self.at_issue.benefits[0] + self.at_issue.costs[0], kept)
        return np.where((kept <= 0) & self.paying[0], np.nan, premium)

    @property
    def zillmer_premium(self) -> Floats:
        financed = self.loads.zillmer * self.alpha_term * self.gross_premium
        return self.net_premium + self._level(financed)

    @property
    def zillmer(self) -> Reserve:
        return self._reserve(self.now.benefits, self.zillmer_premium)

    @property
    def expense(self) -> Reserve:
        return self._reserve(self.now.costs, self._level(self.at_issue.costs[0]))

    @property
    def gross(self) -> Reserve:
        outgo = self.now.benefits + self.now.costs
        return self._reserve(outgo, (1 - self.loads.beta) * self.gross_premium)

    @property
    def fpt(self) -> Reserve:
        """Full preliminary term: the first premium pays for the first year and nothing more.

        Without a second premium there is nothing to spread, and this is the net reserve.
        """
        renewal = ratio(self.at_issue.benefits[1], self.at_issue.premiums[1])
        spread = self.contracts.premium_term > 1
        curve, premium = self._reserve(
            self.now.benefits, np.where(spread, renewal, self.net_premium)
        )
        lead, slope = self.basis.instalments(self.contracts.premium_frequency)
        at_issue, now = np.zeros((2, len(self.contracts)))
        for status in self.contracts.statuses():
            q = status.contracts.rates(self.basis, 1)[0]
            first_year = lead[status.columns] - slope[status.columns] * q
            at_issue[status.columns] += status.at_issue * first_year
            now[status.columns] += status.now * first_year
        shortfall = self.at_issue.benefits[0] - premium[0] * self.at_issue.premiums[0]
        relief = spread * shortfall / at_issue
        premium[0] += relief
        curve[0] -= relief * now
        return Reserve(curve, premium)

    @property
    def annuity(self) -> Floats:
        """The yearly annuity that each policy year pays."""
        drawing = (self.t >= self.contracts.deferral) & (self.t < self.contracts.term)
        return drawing * self.contracts.pays.annuity

    @property
    def cost(self) -> Floats:
        """The running cost of each policy year."""
        after = (self.t < self.contracts.term) * self.loads.gamma_paid_up
        return np.where(self.paying, self.loads.gamma, after)

    @property
    def paid_up_price(self) -> Floats:
        """The single premium, running costs included, for a paid-up sum of 1."""
        if not self.loads.gamma_paid_up:
            return self.now.benefits
        paid_up = replace(self.contracts, premium_term=np.zeros_like(self.contracts.term))
        return self.now.benefits + present_values(paid_up, self.basis)[1].costs
