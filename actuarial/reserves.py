"""Premiums and reserves. Each kind of reserve is future outgo less future premiums of its kind.

On an anniversary a value is taken just before the payments due that day.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .arrays import Bools, Floats, ratio
from .basis import Basis, Expenses
from .cash_flows import (
    Flows,
    PresentValues,
    Stream,
    Valuer,
    YearlyDues,
    benefit_schedule,
    cash_flows,
    due_now,
    flows_of,
    present_values,
    prospective,
)
from .contracts import Contracts


class Reserve(NamedTuple):
    """By [anniversary, contract]: the reserve, and the premium that funds it in that year."""

    curve: Floats
    premium: Floats


class Premiums(NamedTuple):
    """By contract. `gross` is NaN where loadings or refunds would use up any premium.

    `refunded` is the gross premium of the contracts that refund it, and 0 for the others.
    """

    net: Floats
    gross: Floats
    zillmer: Floats
    expense: Floats
    refunded: Floats


@dataclass
class Valuation:
    """The premiums and reserves of contracts on a basis, per unit of sum insured.

    Premiums are those of `pricing`, if that is given or the basis is priced on another.
    """

    contracts: Contracts
    basis: Basis
    value: Valuer = prospective
    pricing: "Valuation | None" = None
    flows: Flows = field(default_factory=list, repr=False)
    """The contracts' cash flows on the basis, where another valuation has them already."""

    def __post_init__(self) -> None:
        self.flows = self.flows or flows_of(self.contracts, self.basis)
        self.at_issue, self.now = present_values(self.flows, self.basis.v, self.value)
        self.loads = self.basis.expenses or Expenses()
        self.t = np.arange(len(self.now.benefits))[:, None]
        if self.pricing is None and self.basis.priced_on:
            tariff = replace(self.basis.priced_on, products=self.basis.products)
            self.pricing = Valuation(self.contracts.as_priced(), tariff)

    def on(self, basis: Basis) -> "Valuation":
        """The same contracts at another interest or ε. What that leaves alone is shared."""
        flows = []
        for status, paid in self.flows:
            q = paid.q if basis.epsilon == self.basis.epsilon else status.rates(basis, len(paid.q))
            if basis.interest != self.basis.interest:
                paid = cash_flows(status, basis, q)
            flows.append((status, paid._replace(q=q, costs=paid.costs if basis.expenses else None)))
        other = Valuation(self.contracts, basis, pricing=self.pricing, flows=flows)
        other.due = self.due
        return other

    @property
    def alpha_term(self) -> Floats:
        """The years of premium on which acquisition costs are charged."""
        years = self.contracts.premium_term.astype(float)
        return years.clip(max=self.loads.max_alpha_term or np.inf)

    @cached_property
    def premiums(self) -> Premiums:
        if self.pricing:
            return self.pricing.premiums
        benefits, annuity, costs, refunds = (grid[0] for grid in self.at_issue)
        kept = (1 - self.loads.beta) * annuity - self.loads.alpha * self.alpha_term - refunds
        possible = (kept > 1e-9 * refunds) | (self.contracts.premium_term == 0)
        gross = np.where(possible, ratio(benefits + costs, kept), np.nan)
        refunded = np.where(self._refunding, gross, 0)
        net = ratio(benefits + refunded * refunds, annuity)
        financed = self.loads.zillmer * self.alpha_term * gross
        return Premiums(net, gross, net + ratio(financed, annuity), ratio(costs, annuity), refunded)

    @property
    def net_premium(self) -> Floats:
        return self.premiums.net

    @property
    def gross_premium(self) -> Floats:
        return self.premiums.gross

    @property
    def zillmer_premium(self) -> Floats:
        return self.premiums.zillmer

    @cached_property
    def due(self) -> YearlyDues:
        return due_now(self.flows, self.basis)

    @cached_property
    def _refunding(self) -> Bools:
        return np.array([p.refund > 0 for p in self.basis.products.values()])[
            self.contracts.product
        ]

    @property
    def has_refunds(self) -> bool:
        return bool(self._refunding.any())

    def insured(self, values: PresentValues) -> Floats:
        """The value of the benefits, with the refunds of the gross premium."""
        if not self.has_refunds:
            return values.benefits
        return values.benefits + self.premiums.refunded * values.refunds

    def _reserve(self, outgo: Floats, premium: Floats) -> Reserve:
        return Reserve(outgo - premium * self.now.premiums, premium * self.due.paying)

    @cached_property
    def net(self) -> Reserve:
        return self._reserve(self.insured(self.now), self.net_premium)

    @property
    def zillmer(self) -> Reserve:
        return self._reserve(self.insured(self.now), self.zillmer_premium)

    @property
    def expense(self) -> Reserve:
        return self._reserve(self.now.costs, self.premiums.expense)

    @property
    def gross(self) -> Reserve:
        outgo = self.insured(self.now) + self.now.costs
        return self._reserve(outgo, (1 - self.loads.beta) * self.gross_premium)

    @property
    def actual(self) -> Reserve:
        """With `charged`, the gross reserve at the premium really charged, where that is known."""
        known, gross = self.contracts.charged, self.gross
        return Reserve(
            np.where(known, self.now.benefits + self.now.costs, gross.curve), ~known * gross.premium
        )

    @property
    def charged(self) -> Reserve:
        """What each unit of the premium really charged adds to the reserve `actual`."""
        return self._reserve(self.now.refunds, np.full(len(self.contracts), 1 - self.loads.beta))

    @property
    def bonus(self) -> Reserve:
        """The reserve for a bonus, which is an additional paid-up sum, per unit of it."""
        return Reserve(self.now.benefits, np.zeros_like(self.now.benefits))

    @cached_property
    def _first_year(self) -> tuple[Floats, Floats]:
        """The value of the first year's premium of 1, at issue and with the lives as they are."""
        lead, slope = self.basis.instalments(self.contracts.premium_frequency)
        at_issue, now = np.zeros((2, len(self.contracts)))
        for status, flows in self.flows:
            if status.role == "main":
                first = np.array([[1.0], [0.0]])
                stream = Stream(first * lead[status.columns], first * -slope[status.columns])
                value = self.value(stream, flows.q[:2], self.basis.v, "premiums", status)[0]
                at_issue[status.columns] += status.at_issue * value
                now[status.columns] += status.now * value
        return at_issue, now

    @property
    def fpt_premiums(self) -> tuple[Floats, Floats]:
        """Under full preliminary term: the later premiums, and what the first is more than those.

        The first pays for the first year and nothing more. Without a second premium there is
        nothing to spread, and it is the net premium.
        """
        if self.pricing:
            return self.pricing.fpt_premiums
        benefits, annuity = self.insured(self.at_issue), self.at_issue.premiums
        spread = self.contracts.premium_term > 1
        later = np.where(spread, ratio(benefits[1], annuity[1]), self.net_premium)
        return later, spread * (benefits[0] - later * annuity[0]) / self._first_year[0]

    @property
    def fpt(self) -> Reserve:
        later, more = self.fpt_premiums
        curve, premium = self._reserve(self.insured(self.now), later)
        premium[0] += more * self.due.paying[0]
        curve[0] -= more * self._first_year[1]
        return Reserve(curve, premium)

    @property
    def sum_at_risk(self) -> Floats:
        """By policy year, the death benefit less the net reserve at its end, and at least 0."""
        contracts, t = self.contracts, self.t[:-1]
        death = benefit_schedule(contracts, self.basis, contracts.term, len(t)).death
        running = t < contracts.last_anniversary(self.basis)
        return np.where(running, np.maximum(death - self.net.curve[1:], 0), 0)

    @property
    def has_cash_value(self) -> Bools:
        """By policy year, whether a policy can be surrendered or has come to its maturity."""
        contracts = self.contracts
        return (self.t < contracts.surrenders_until(self.basis)) | (self.t >= contracts.term)

    @property
    def surrender_share(self) -> Floats:
        """By policy year, the share that the deduction leaves. A maturity is paid in full."""
        return np.where(self.t < self.contracts.term, 1.0 - (self.basis.deduction or 0), 1.0)

    @property
    def paid_up_price(self) -> Floats:
        """The single premium, running costs included, for a paid-up sum of 1."""
        if not self.loads.gamma_paid_up:
            return self.now.benefits
        paid_up = replace(self.contracts, premium_term=np.zeros_like(self.contracts.term))
        return (
            self.now.benefits + present_values(flows_of(paid_up, self.basis), self.basis.v)[1].costs
        )
