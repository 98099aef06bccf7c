"""Jecklin's rules in the run: the book's first-death endowments, exact and approximated."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import reduce
from operator import mul

import numpy as np

from .. import sql
from ..actuarial import jecklin
from ..actuarial.arrays import Floats, ratio
from ..actuarial.cash_flows import accumulate
from ..actuarial.products import ONE
from ..actuarial.reserves import Valuation
from .inputs import BasisBook, StudyInputs
from .results import ResultRows, floats, publish

END_AGE = 65
INTEREST = (-0.01, 0.06)
SECOND_ORDER = 0.15
"""The paper's table and rate come to about this at the end age that it names."""

PREMIUMS = (
    {"contract_id": np.int64, "lives": np.int64, "end_age": np.int64}
    | floats("annuity_exact annuity_product annuity_sum")
    | floats("single_premium_exact single_premium_product single_premium_sum")
    | floats("premium_exact premium_product premium_sum")
    | floats("premium_2 premium_3 premium_5 premium_6 premium_8 premium_9 second_order")
    | {"in_domain": bool}
)
RESERVES = (
    {"contract_id": np.int64, "policy_year": np.int64}
    | floats("reserve_exact reserve_product reserve_sum reserve_2 reserve_3")
    | floats("paid_up_exact paid_up_product paid_up_sum")
    | {"in_domain": bool}
)


def batches(book: BasisBook) -> Iterator[BasisBook]:
    """The contracts of each have the same number of lives."""
    for lives in (2, 3):
        yield from book.batches(book.classical(ONE) & (book.book.contracts.lives == lives))


def study(
    _: StudyInputs, con: sql.Connection, by_batch: Sequence[tuple[ResultRows, ResultRows]]
) -> None:
    """Create `joint_premiums` and `joint_reserves`."""
    for side, (table, columns) in enumerate(
        {"joint_premiums": PREMIUMS, "joint_reserves": RESERVES}.items()
    ):
        publish(con, table, columns, (pair[side] for pair in by_batch), order="contract_id")


def of_batch(_: StudyInputs, batch: BasisBook) -> tuple[ResultRows, ResultRows]:
    contracts, cells = batch.book.contracts, batch.book.cells
    basis, lives = replace(batch.basis, expenses=None), int(contracts.lives[0])
    joint, certain = Valuation(contracts, basis), jecklin.savings(contracts, basis)
    singles = [Valuation(contracts.on_lives(life), basis) for life in range(lives)]
    running = (joint.t < contracts.term).astype(float)
    q = [single.flows[0][1].q * running for single in singles]

    def rules(name: str, value: Callable[[Valuation], Floats]) -> dict[str, Floats]:
        return _rules(name, value(joint), value(certain), [value(life) for life in singles])

    def reserve(on: Valuation) -> Floats:
        premiums = on.net_premium[cells.contract] * cells.start(on.now.premiums)
        return cells.start(on.now.benefits) - premiums

    alive = [1 - rate for rate in q]
    annuity, annuity_certain, *annuities = (
        accumulate(running, basis.v * p) for p in (reduce(mul, alive), running, *alive)
    )
    level = (contracts.premium_term == contracts.term) & (contracts.premium_frequency == 1)
    level &= basis.death_benefit == "end_of_year"
    end_age = contracts.entry_age.max(axis=0) + contracts.term
    in_domain = level & (end_age <= END_AGE) & (INTEREST[0] <= basis.interest <= INTEREST[1])
    second_order = jecklin.second_order(q, contracts.term, annuity_certain, annuities, basis.v)
    in_domain &= second_order <= SECOND_ORDER
    numbered = dict.fromkeys(range(2, 10), np.array(np.nan))
    if lives == 3:
        xy, yz = (Valuation(contracts.on_lives(*two), basis) for two in ((0, 1), (1, 2)))
        alone = [life.net_premium for life in singles]
        numbered = jecklin.premium_formulas(
            certain.net_premium, alone, xy.net_premium, yz.net_premium
        )
    premiums: ResultRows = {
        "contract_id": batch.ids,
        "lives": lives,
        "end_age": end_age,
        **_rules("annuity", annuity[0].copy(), annuity_certain[0], [a[0] for a in annuities]),
        **rules("single_premium", lambda on: on.at_issue.benefits[0].copy()),
        **rules("premium", lambda on: on.net_premium),
        **{f"premium_{number}": premium for number, premium in numbered.items()},
        "second_order": second_order,
        "in_domain": in_domain,
    }
    certainly, *each = (
        np.array([grid[0, cells.contract], cells.start(grid)])  # at issue, and in the cell's year
        for grid in (annuity_certain, *annuities)
    )
    formulas = jecklin.reserve_formulas(certainly, each)
    reserves: ResultRows = {
        **batch.cell_keys,
        **rules("reserve", reserve),
        **{f"reserve_{n}": np.where(level[cells.contract], formulas[n][1], np.nan) for n in (2, 3)},
        **rules("paid_up", lambda on: ratio(reserve(on), cells.start(on.now.benefits))),
        "in_domain": in_domain[cells.contract],
    }
    return premiums, reserves


def _rules(name: str, exact: Floats, certain: Floats, lives: list[Floats]) -> dict[str, Floats]:
    return {
        f"{name}_exact": exact,
        f"{name}_product": jecklin.product_rule(certain, lives),
        f"{name}_sum": jecklin.sum_rule(certain, lives),
    }
