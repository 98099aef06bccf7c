"""Premiums and reserves. Each kind of reserve is future outgo less future premiums of its kind.

On an anniversary a value is taken just before the payments due that day.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .arrays import Bools, Floats, Ints, ratio
from .basis import Basis, Expenses
from .cash_flows import (
    Flows,
    PresentValues,
    Valuer,
    cash_flows,
    due_now,
    flows_of,
    present_values,
    prospective,
    stream_of,
)
from .contracts import Contracts
from .payments import YearlyDues, benefit_schedule, premiums_of


class Outgo(NamedTuple):
    """How much of each stream of payments a reserve is held for, by contract or for all."""

    benefits: Floats | float = 0.0
    refunds: Floats | float = 0.0
    costs: Floats | float = 0.0


class Reserve(NamedTuple):
    """By [anniversary, contract]: the reserve, and the premium that funds it in that year."""

    curve: Floats
    premium: Floats
    outgo: Outgo


class Premiums(NamedTuple):
    """By contract. `gross` is NaN where loadings or refunds would use up any premium.

    `refunded` is the gross premium of the contracts that refund it, and 0 for the others.
    `per_policy` is the part of the gross premium for each policy, and not for its sum insured.
    """

    net: Floats
    gross: Floats
    zillmer: Floats
    expense: Floats
    refunded: Floats
    per_policy: Floats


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
        self.at_issue, self.now = present_values(self.flows, self.value)
        self.loads = self.basis.expenses or Expenses()
        self.t = np.arange(len(self.now.benefits))[:, None]
        if self.pricing is None and (tariff := self.basis.tariff):
            self.pricing = Valuation(self.contracts.as_priced(), tariff)

    def on(self, basis: Basis) -> "Valuation":
        """The same contracts at another interest or ε. What that leaves alone is shared."""
        flows = []
        for status, paid in self.flows:
            q = paid.q if basis.epsilon == self.basis.epsilon else status.rates(basis, len(paid.q))
            if basis.interest != self.basis.interest or status.spared:
                paid = cash_flows(status, basis, q)
            flows.append((status, paid._replace(q=q, costs=paid.costs if basis.expenses else None)))
        other = Valuation(self.contracts, basis, pricing=self.pricing, flows=flows)
        other.due = self.due
        return other

    @cached_property
    def alpha_term(self) -> Floats:
        """The sum of the premiums on which acquisition costs are charged, if the first is 1."""
        if not self.loads.alpha:
            return np.zeros(len(self.contracts))
        premiums = premiums_of(self.contracts, self.basis, len(self.t))
        return np.asarray((premiums.amount * premiums.share)[: self.loads.max_alpha_term].sum(0))

    @property
    def frequency_loading(self) -> Floats:
        return self.contracts.frequency_loading((self.pricing or self).basis)

    @cached_property
    def premiums(self) -> Premiums:
        if self.pricing:
            return self.pricing.premiums
        benefits, annuity, costs, refunds = (grid[0] for grid in self.at_issue)
        kept = (1 - self.loads.beta) * annuity - self.loads.alpha * self.alpha_term - refunds
        possible = (kept > 1e-9 * refunds) | (self.contracts.premium_term == 0)
        gross = np.where(possible, ratio(benefits + costs + self.loads.alpha_sum, kept), np.nan)
        per_policy = ratio(self.loads.initial + self.loads.fee * annuity, kept)
        refunded = np.where(self._refunding, gross, 0)
        net = ratio(benefits + refunded * refunds, annuity)
        financed = self.loads.zillmer * self.alpha_term * gross
        zillmer, expense = net + ratio(financed, annuity), ratio(costs, annuity)
        return Premiums(net, gross, zillmer, expense, refunded, per_policy)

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

    def _reserve(self, outgo: Outgo, premium: Floats | float) -> Reserve:
        """The value of the outgo, less that of premiums of which the first year's is `premium`."""
        curve = self.now.benefits if outgo.benefits else np.zeros(self.now.benefits.shape)
        if self.has_refunds:
            curve = curve + outgo.refunds * self.now.refunds
        if outgo.costs:
            curve = curve + self.now.costs
        return Reserve(curve - premium * self.now.premiums, premium * self.due.paying, outgo)

    @property
    def _insured(self) -> Outgo:
        return Outgo(benefits=1.0, refunds=self.premiums.refunded)

    @cached_property
    def net(self) -> Reserve:
        return self._reserve(self._insured, self.net_premium)

    @property
    def zillmer(self) -> Reserve:
        return self._reserve(self._insured, self.zillmer_premium)

    @property
    def expense(self) -> Reserve:
        return self._reserve(Outgo(costs=1.0), self.premiums.expense)

    @property
    def gross(self) -> Reserve:
        kept = (1 - self.loads.beta) * self.gross_premium
        return self._reserve(self._insured._replace(costs=1.0), kept)

    @property
    def actual(self) -> Reserve:
        """With `charged`, the gross reserve at the premium really charged, where that is known."""
        unknown = ~self.contracts.charged
        kept = (1 - self.loads.beta) * self.gross_premium
        return self._reserve(Outgo(1.0, unknown * self.premiums.refunded, 1.0), unknown * kept)

    @property
    def charged(self) -> Reserve:
        """What each unit of the premium really charged adds to the reserve `actual`."""
        unloaded = 1 / self.frequency_loading
        return self._reserve(Outgo(refunds=unloaded), (1 - self.loads.beta) * unloaded)

    @property
    def gross_per_policy(self) -> Reserve:
        """What each policy adds to the reserve `gross`, whatever its sum insured."""
        return self._per_policy(self.premiums.per_policy)

    @property
    def actual_per_policy(self) -> Reserve:
        return self._per_policy(self.premiums.per_policy * ~self.contracts.charged)

    def _per_policy(self, premium: Floats) -> Reserve:
        kept = (1 - self.loads.beta) * premium - self.loads.fee
        return self._reserve(Outgo(refunds=premium), kept)

    @property
    def bonus(self) -> Reserve:
        """The reserve for a bonus, which is an additional paid-up sum, per unit of it."""
        return Reserve(self.now.benefits, np.zeros_like(self.now.benefits), Outgo(benefits=1.0))

    @property
    def cash(self) -> Reserve:
        """What a surrender value is made of: the Zillmer reserve, with any spread of its costs."""
        zillmer, years = self.zillmer, self.basis.surrender_spread
        if not (years and self.loads.zillmer):
            return zillmer
        at_issue, now = self.first_premiums(years)
        instalment = ratio(self.loads.zillmer * self.alpha_term * self.gross_premium, at_issue)
        curve, premium, outgo = zillmer
        curve[: len(now)] += instalment * now
        premium[:years] -= instalment * self.due.paying[:years]
        return Reserve(curve, premium, outgo)

    def first_premiums(self, years: int) -> tuple[Floats, Floats]:
        """The value of the first years' premiums: at issue, and on each of their anniversaries
        with the lives as they are.
        """
        rows = min(years + 1, len(self.t))
        at_issue, now = np.zeros(len(self.contracts)), np.zeros((rows, len(self.contracts)))
        for status, flows in self.flows:
            if status.role == "main":
                contracts, v = status.contracts, self.basis.v ** status.contracts.year_lengths(rows)
                covered = self.t[:rows] < np.minimum(years, status.end(self.basis))
                premiums = [premiums_of(contracts, self.basis, rows)]
                stream = stream_of(premiums, self.basis, covered, contracts.year_lengths(rows))
                assert stream
                values = self.value(stream, flows.q[:rows], v, "premiums", status)
                at_issue[status.columns] += status.at_issue * values[0]
                now[:, status.columns] += status.now * values
        return at_issue, now

    @cached_property
    def _first_year(self) -> tuple[Floats, Floats]:
        at_issue, now = self.first_premiums(1)
        return at_issue, now[0]

    @property
    def fpt_premiums(self) -> tuple[Floats, Floats]:
        """Under full preliminary term: the later premiums, and what the first is more than those.

        The first pays for the first year and nothing more. Without a second premium there is
        nothing to spread, and it is the net premium.
        """
        if self.pricing:
            return self.pricing.fpt_premiums
        benefits, annuity = self.insured(self.at_issue), self.at_issue.premiums
        spread = (self.contracts.premium_term > 1) & (annuity[1] > 0)
        later = np.where(spread, ratio(benefits[1], annuity[1]), self.net_premium)
        return later, spread * ratio(benefits[0] - later * annuity[0], self._first_year[0])

    @property
    def fpt(self) -> Reserve:
        later, more = self.fpt_premiums
        curve, premium, outgo = self._reserve(self._insured, later)
        premium[0] += more * self.due.paying[0]
        curve[0] -= more * self._first_year[1]
        return Reserve(curve, premium, outgo)

    @property
    def sum_at_risk(self) -> Floats:
        """By policy year, the death benefit less the net reserve at its end, and at least 0."""
        contracts, t = self.contracts, self.t[:-1]
        death = benefit_schedule(contracts, self.basis, contracts.term, len(t)).death
        running = t < contracts.last_anniversary(self.basis)
        return np.where(running, np.maximum(death - self.net.curve[1:], 0), 0)

    def has_cash_value(self, month: Ints, contract: Ints) -> Bools:
        """Whether policies can be surrendered after so many whole months, or have matured."""
        until, term = self.contracts.surrenders_until(self.basis), self.contracts.term_months
        return (month < until[contract]) | (month >= term[contract])

    @property
    def surrender_share(self) -> Floats:
        """By policy year, the share that the deduction leaves. A maturity is paid in full."""
        return np.where(self.t < self.contracts.term, self.basis.paid_out(self.t), 1.0)

    @property
    def paid_up_price(self) -> Floats:
        """The single premium, running costs included, for a paid-up sum of 1."""
        if not self.loads.gamma_paid_up:
            return self.now.benefits
        paid_up = replace(self.contracts, premium_months=np.zeros_like(self.contracts.term))
        return self.now.benefits + present_values(flows_of(paid_up, self.basis))[1].costs
