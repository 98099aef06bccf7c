"""The forecast of a batch of policies: what they hold, are worth and could lose in each year."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..basis import Basis
from ..batches import batches
from ..booked import Booking
from ..contracts import Contracts
from ..reserves import Valuation
from .assumptions import Assumptions, Scenario, ScenarioRates
from .cover import Amounts, Covers, expected_mortality
from .future import PolicyRows, Shocks, add_policies, fill_chances, value_each_year
from .held import curves_of
from .project import FACTORS, Policies, projections
from .states import future_states

FIGURES = (
    *("policies", "reserve_chosen", "reserve_bonus", "reserve_expense", "floor_addition"),
    *("reserve_interest", "reserve_ceded", "best_estimate", "best_estimate_ceded"),
)
LOSSES = ("change", "adverse_change")
CELLS_AT_ONCE = 128
"""Their values in every year and scenario should fit into the processor's cache."""


class Forecast(NamedTuple):
    totals: Floats
    """By [year, one of `FIGURES`]."""
    losses: Floats
    """By [year, shock, one of `LOSSES`], net of reinsurance."""


def forecast(
    contracts: Contracts,
    expected: Contracts,
    policies: Policies,
    basis: Basis,
    booking: Booking,
    assumed: Assumptions,
    shocks: Sequence[Scenario],
) -> Forecast:
    """`expected` are the `contracts` with the sexes and terms that the assumed tables give them."""
    years = int(expected.term.max()) + 1
    states = future_states(expected, expected_mortality(basis, assumed), years)
    (in_states,) = batches(states.contract, policies.contract, len(states.contract))
    policies = replace(policies.take(in_states.rows), contract=in_states.contract_of_row)
    # A treaty's sums at risk are those of today's projection, whoever dies.
    at_risk = Valuation(contracts.take(states.contract), basis) if policies.at_risk else None
    contracts, expected = states.of(contracts), states.of(expected)
    covers = Covers(contracts, expected, basis, assumed, at_risk)
    curves, statuses = curves_of(Valuation(contracts, basis), booking), list(covers)

    distinct, places = projections(shocks)
    rates, restart = ScenarioRates.of(assumed, distinct, years), _restart(assumed, distinct, years)
    by_shock = Shocks(
        np.array(places, dtype=np.int64),
        np.array([shock.expenses for shock in shocks], dtype=float),
        np.array([shock.mass_lapse for shock in shocks], dtype=float),
    )
    totals, losses = np.zeros((years, len(FIGURES))), np.zeros((years, len(shocks), len(LOSSES)))
    for contract, month, rows in _by_cells(policies, covers, assumed):
        years_left = (expected.term[contract] + 1 - month // 12).max()
        chances = np.zeros((len(month), years_left))
        fill_chances(states, contract, month, rates, chances)
        values = np.zeros((*chances.shape, len(distinct), len(FACTORS)))
        first = np.searchsorted(contract, np.arange(len(contracts) + 1))
        for cover in statuses:
            value_each_year(
                cover, covers.tariff, covers.yearly, first, month, rates, restart, values
            )
        growth = covers.yearly.bonus_growth
        add_policies(rows, chances, values, curves, growth, by_shock, totals, losses)
    return Forecast(totals, losses)


def _restart(assumed: Assumptions, scenarios: Sequence[Scenario], years: int) -> Floats:
    """By [year, scenario, factor]: from today's present value to that of a shock starting then.

    It is discounted to that year alone, and has none of the extra inflation before it.
    """
    year, factors = np.arange(years), list(FACTORS)
    restart = np.ones((years, len(scenarios), len(FACTORS)))
    restart /= assumed.curve.discount(year.astype(float))[:, None, None]
    for s, scenario in enumerate(scenarios):
        extra = (1 + assumed.inflation + scenario.inflation) / (1 + assumed.inflation)
        restart[:, s, factors.index("maintenance")] /= extra**year
        restart[:, s, factors.index("commissions")] *= scenario.commission
    return restart


def _by_cells(
    policies: Policies, covers: Covers, assumed: Assumptions
) -> Iterator[tuple[Ints, Ints, PolicyRows]]:
    """A few cells at a time: their contracts, their months and their policies."""
    p = policies
    starts_cell = (np.diff(p.contract, prepend=-1) != 0) | (np.diff(p.month, prepend=-1) != 0)
    starts = np.flatnonzero(starts_cell)
    gross, *ceded = (Amounts(*side.T) for side in p.for_kernel(covers, assumed).amounts)
    holdings = p.policies, p.insured, p.bonus, p.premium, gross.premium_costs, p.original_share
    rows = PolicyRows(
        cell=(np.cumsum(starts_cell) - 1) % CELLS_AT_ONCE,
        contract=p.contract,
        month=p.month,
        policy_year=p.policy_year,
        times=np.column_stack([p.fraction, p.year_ahead, p.instalment_ahead]),
        holdings=np.column_stack(holdings),
        gross=_weights(gross),
        retained=_weights(gross) - sum(map(_weights, ceded)),
    )
    edges = [*starts[::CELLS_AT_ONCE], len(p)]
    for number, some in enumerate(map(slice, edges, edges[1:])):
        cells = starts[number * CELLS_AT_ONCE :][:CELLS_AT_ONCE]
        yield p.contract[cells], p.month[cells], PolicyRows._make(column[some] for column in rows)


def _weights(amounts: Amounts) -> Floats:
    """By [policy, factor]: the amounts that turn the present values into the best estimate."""
    weights = {
        "benefits": amounts.total,
        "refunds": amounts.premium,
        "premiums": amounts.premium_costs - amounts.premium,
        "commissions": amounts.commissioned,
        "maintenance": amounts.policies,
        "surrenders": amounts.insured,
        "bonus_surrenders": amounts.total,
        "recoveries": amounts.at_risk,
        "risk_premiums": -amounts.risk_premium,
    }
    return np.column_stack([weights[name] for name in FACTORS])
