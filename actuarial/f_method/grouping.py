"""The F-method on a whole book: classic as in the paper, or certified to a tolerance."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Literal, NamedTuple

import numpy as np

from ..arrays import ABSENT, Bools, Floats, Ints, pick
from ..basis import Basis
from ..book import Book
from ..contracts import Contracts
from ..products import ONE, Product
from ..reserves import Valuation
from .groups import Entries, GroupSums, Interval, assign, group_sums, total
from .hyperbola import Hyperbola
from .zones import Zones, certified_zones, classic_zones

BAND_SHARES = 0.6 / 4.0 ** np.arange(12)
ZONE_SHARES = (0.2, 0.01, 1e-4, 1e-12)
"""The part of the tolerance that bands and zones may use, in the order tried."""
HALF_DECIMAL = 5e-7
"""What storing an amount with six places can lose."""
FLOAT_ERROR = 1e-11
"""What double precision can lose, relative to the terms of the group formula."""


@dataclass(frozen=True)
class FMethod:
    """`tolerance` is relative to the total of absolute reserves."""

    mode: Literal["certified", "classic"] = "certified"
    tolerance: float = 1e-4
    zones: Literal["paper", "none"] = "paper"

    @property
    def accuracy(self) -> float:
        """The relative error first allowed to a certified zone."""
        return ZONE_SHARES[0] * self.tolerance


@dataclass(frozen=True)
class Grouping:
    """A book's entries, each one's group, and what is added to a group exactly."""

    entries: Entries
    group: Ints
    sums: GroupSums
    policies: Floats
    policies_exact: Floats
    payments_due: Floats
    rounding: Floats
    corrected: bool

    @property
    def interval(self) -> Interval:
        """Each group's reserve, with bounds on its exact reserve."""
        estimate, lower, upper = (x + self.payments_due for x in self.sums.interval(self.corrected))
        return Interval(estimate, lower - self.rounding, upper + self.rounding)

    @property
    def exact(self) -> Floats:
        """Each group's exact reserve, for comparison only."""
        entries = self.entries
        return total(self.group, entries.share * entries.weight * entries.exact) + self.payments_due


class Entered(NamedTuple):
    """A book's entries, and each cell's payments due."""

    entries: Entries
    due: Floats

    @classmethod
    def join(cls, batches: Sequence["Entered"]) -> "Entered":
        starts = accumulate((len(batch.due) for batch in batches), initial=0)
        moved = [replace(e, cell=e.cell + k) for (e, _), k in zip(batches, starts, strict=False)]
        return cls(Entries.join(moved), np.concatenate([batch.due for batch in batches]))


def group_book(
    book: Book, basis: Basis, method: FMethod, first: Sequence[Entered] = ()
) -> Grouping:
    """Group a book. Certified mode narrows bands, then zones, until it meets the tolerance.

    `first` has each batch's entries at the method's `accuracy`, from a caller that has valued them.
    """
    for share in ZONE_SHARES:
        by_batch = first or [
            enter(batch, Valuation(batch.contracts, basis), method, share * method.tolerance)
            for _, batch in book.batches()
        ]
        (entries, due), first = Entered.join(by_batch), ()
        if method.mode == "classic":
            return _grouping(book, entries, due, None)
        by_cell = total(entries.cell, entries.weight * entries.approximate) + due
        allowed = 0.99 * method.tolerance * np.abs(by_cell).sum()
        for band_share in BAND_SHARES:
            grouping = _grouping(book, entries, due, band_share * allowed)
            _, lower, upper = grouping.sums.interval(corrected=True)
            if (upper - lower).sum() / 2 <= allowed:
                return grouping
            if grouping.sums.sum_epsilon.sum() > 0.75 * allowed:
                break
    return grouping


def enter(batch: Book, valuation: Valuation, method: FMethod, accuracy: float) -> Entered:
    """Find each cell's hyperbolas."""
    cells, contracts, by_curve = batch.cells, batch.contracts, []
    # Between anniversaries a cell enters twice: at t and at t + 1.
    later = np.flatnonzero(cells.weight_end)
    cell = np.concatenate([np.arange(len(cells)), later])
    t = np.concatenate([cells.policy_year, cells.policy_year[later] + 1])
    weight = np.concatenate([cells.weight_start, cells.weight_end[later]])
    contract = cells.contract[cell]
    for share, curve, applies in curves(valuation, method):
        zones = zones_of(curve, contracts, method, accuracy, contract, t)
        exact, origin = pick(curve, t, contract), contracts.backdated_years[contract]
        inside = zones.sound & (t > zones.start) & (t < zones.end)
        entries = Entries(
            cell=cell,
            anniversary=t,
            duration=t - origin,
            share=np.full(len(t), share),
            weight=weight,
            zone_start=zones.start,
            zone_end=zones.end,
            c=np.where(zones.sound, zones.c, exact),
            w=zones.sound * zones.w,
            r=zones.sound * zones.r,
            epsilon=inside * zones.epsilon,
            carried_exact=~zones.sound,
            exact=exact,
        )
        by_curve.append(entries.take(applies[contract]))
    return Entered(Entries.join(by_curve), cells.payments_due(valuation))


def on_own_hyperbolas(entries: Entries, policy_year: Ints) -> list[Floats]:
    """Each cell's reserve by its own hyperbolas, on its last anniversary and on its next."""
    values = entries.share * entries.approximate
    is_next = entries.anniversary - policy_year[entries.cell]
    return list(total(2 * entries.cell + is_next, values, 2 * len(policy_year)).reshape(-1, 2).T)


def curves(valuation: Valuation, method: FMethod) -> list[tuple[float, Floats, Bools]]:
    """The curves that add up to each net reserve: a share, the grid, and which contracts use it.

    No one hyperbola fits a hump, so classic mode takes a term assurance as an endowment less a
    pure endowment (XVIII with k = 1, l = 0).
    """
    contracts = valuation.contracts
    products = list(valuation.basis.products.values())
    humped = np.array([product.pays_only(death=ONE) for product in products])[contracts.product]
    humped &= ~contracts.for_life & (contracts.benefit_rate == ABSENT) & (method.mode == "classic")
    if not humped.any():
        return [(1.0, valuation.net.curve, ~humped)]
    endowment, pure = (
        Valuation(
            replace(contracts, product=np.where(humped, products.index(kind), contracts.product)),
            valuation.basis,
        ).net.curve
        for kind in (Product(death=ONE, maturity=ONE), Product(maturity=ONE))
    )
    return [(1.0, endowment, np.ones_like(humped)), (-1.0, pure, humped)]


def zones_of(
    curve: Floats, contracts: Contracts, method: FMethod, accuracy: float, contract: Ints, t: Ints
) -> Zones:
    """The zone that holds each given anniversary of a contract."""
    if method.mode == "classic":
        return classic_zones(curve, contracts, method.zones == "paper").holding(contract, t)
    needed = np.zeros(curve.shape, dtype=bool)
    needed[t, contract] = True
    return certified_zones(curve, contracts, accuracy, needed).holding(contract, t)


class WholeCurve(NamedTuple):
    anniversary: Ints
    zone_start: Ints
    exact: Floats
    approximate: Floats


def whole_curve(valuation: Valuation, method: FMethod) -> WholeCurve:
    """One contract's net reserve at every anniversary, exactly and on its hyperbolas."""
    contracts = valuation.contracts
    t = np.arange(contracts.term[0] + 1)
    approximate = np.zeros(len(t))
    for share, curve, _ in curves(valuation, method):
        zones = zones_of(curve, contracts, method, method.accuracy, 0 * t, t)
        fitted = Hyperbola(zones.c, zones.w, zones.r).at(t - contracts.backdated_years[0])
        approximate += share * np.where(zones.sound, fitted, curve[t, 0])
    return WholeCurve(t, zones.start, valuation.net.curve[t, 0], approximate)


def _grouping(book: Book, entries: Entries, due: Floats, allowance: float | None) -> Grouping:
    cells = book.cells
    group = assign(entries, allowance)
    sums = group_sums(entries, group)
    # A cell's policies and payments count once, in the group of its last anniversary.
    home = np.empty(len(cells), dtype=np.int64)
    first = (entries.anniversary == cells.policy_year[entries.cell]) & (entries.share > 0)
    home[entries.cell[first]] = group[first]
    carried = total(entries.cell, entries.carried_exact.astype(float)) > 0
    # A row's weights and result are each rounded once, and multiply the curve or a premium,
    # which is at most about the curve's values on either side of it plus 2.
    size = np.abs(entries.c) + np.abs(entries.approximate)
    stored = HALF_DECIMAL * cells.input_rows[entries.cell] * 3 * (1 + np.abs(entries.approximate))
    return Grouping(
        entries,
        group,
        sums,
        policies=total(home, cells.policies, len(sums)),
        policies_exact=total(home, cells.policies * carried, len(sums)),
        payments_due=total(home, due, len(sums)),
        rounding=total(group, stored + FLOAT_ERROR * entries.weight * (1 + size)),
        corrected=allowance is not None,
    )
