"""The forecast of a batch of policies: what they hold, are worth and could lose in each year."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..basis import Basis
from ..batches import batches
from ..booked import Booking, booked_lines
from ..contracts import Contracts
from ..reserves import Valuation
from .assumptions import Assumptions, Scenario, ScenarioRates
from .cover import Covers, expected_mortality
from .figures import YearLosses, YearTotals, weights_of
from .future import PolicyRows, Shocks, add_policies, fill_chances, value_each_year
from .project import FACTORS, ForecastRows, projections
from .states import future_states

CELLS_AT_ONCE = 128
"""The values of so many cells in every year and scenario fit into the processor's cache."""


class Forecast(NamedTuple):
    totals: YearTotals
    losses: YearLosses

    @classmethod
    def of_nothing(cls, years: int, shocks: int) -> "Forecast":
        return cls(
            YearTotals(*np.zeros((len(YearTotals._fields), years))),
            YearLosses(*np.zeros((len(YearLosses._fields), shocks, years))),
        )

    def add(self, other: "Forecast") -> None:
        """Add a forecast that has no more years than this one."""
        for ours, theirs in zip(chain(*self), chain(*other), strict=True):
            ours[..., : theirs.shape[-1]] += theirs


def forecast(
    contracts: Contracts,
    expected: Contracts,
    policies: ForecastRows,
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
    lines, statuses = booked_lines(Valuation(contracts, basis), booking), list(covers)

    distinct, places = projections(shocks)
    rates, restart = ScenarioRates.of(assumed, distinct, years), _restart(assumed, distinct, years)
    by_shock = Shocks(
        np.array(places, dtype=np.int64),
        np.array([shock.expenses for shock in shocks], dtype=float),
        np.array([shock.mass_lapse for shock in shocks], dtype=float),
    )
    sums = Forecast.of_nothing(years, len(shocks))
    for contract, month, rows in _by_cells(policies, covers, basis, assumed):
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
        add_policies(rows, chances, values, lines, growth, by_shock, sums.totals, sums.losses)
    return sums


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
    policies: ForecastRows, covers: Covers, basis: Basis, assumed: Assumptions
) -> Iterator[tuple[Ints, Ints, PolicyRows]]:
    """A few cells at a time: their contracts, their months and their policies."""
    p = policies
    starts_cell = (np.diff(p.contract, prepend=-1) != 0) | (np.diff(p.month, prepend=-1) != 0)
    starts = np.flatnonzero(starts_cell)
    sides = p.sides(covers, assumed)
    gross, *ceded = (np.column_stack(weights_of(amounts)) for amounts in sides)
    rows = PolicyRows(
        cell=(np.cumsum(starts_cell) - 1) % CELLS_AT_ONCE,
        contract=p.contract,
        month=p.month,
        policy_year=p.policy_year,
        fraction=p.fraction,
        year_ahead=p.year_ahead,
        instalment_ahead=p.instalment_ahead,
        annuity_ahead=p.annuity_ahead,
        months_passed=p.months_passed,
        months_paid=p.months_paid,
        term_months=covers.contracts.term_months[p.contract],
        last_anniversary=covers.contracts.last_anniversary(basis)[p.contract],
        lapses_until=covers.contracts.lapses_until(basis)[p.contract],
        policies=p.policies,
        insured=p.insured,
        bonus=p.bonus,
        premium=p.premium,
        premium_costs=sides[0].premium_costs,
        original_share=p.original_share,
        gross=gross,
        retained=gross - sum(ceded),
    )
    edges = [*starts[::CELLS_AT_ONCE], len(p)]
    for number, some in enumerate(map(slice, edges, edges[1:])):
        cells = starts[number * CELLS_AT_ONCE :][:CELLS_AT_ONCE]
        yield p.contract[cells], p.month[cells], PolicyRows._make(column[some] for column in rows)
