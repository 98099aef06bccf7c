"""Cutting reserve curves into zones, each with one hyperbola.

A zone holds the anniversaries start < t ≤ end, and the first one holds t = 0 as well.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Columns, Floats, Ints, pick
from ..contracts import Contracts
from .hyperbola import Hyperbola, f_constant, middle

MAX_F = 50.0
"""Beyond this F, or its reciprocal, the pole is too close to the zone to trust."""
MIN_STRETCH = 0.1
"""Below this the pole is too close to the group's origin, where c and w would explode."""
FLAT = 1e-13
PAPER_END_AGE = 85


@dataclass(frozen=True)
class Zones(Columns):
    """Fitted zones. Time in `c`, `w` and `r` counts from the year of entry into the book.

    `epsilon` is the largest error at a whole year of the zone, and `least` the smallest absolute
    reserve strictly inside it. A zone that is not `sound` holds a straight line.
    """

    contract: Ints
    start: Ints
    end: Ints
    c: Floats
    w: Floats
    r: Floats
    epsilon: Floats
    least: Floats
    sound: Bools

    def holding(self, contract: Ints, t: Ints) -> "Zones":
        """The zone of each given anniversary."""
        order = np.argsort(self.contract * 1000 + self.end)
        keys = (self.contract * 1000 + self.end)[order]
        return self.take(order[np.searchsorted(keys, contract * 1000 + t)])


def fit(curve: Floats, contract: Ints, start: Ints, end: Ints, origin: Ints) -> Zones:
    """The hyperbola through each zone's ends and middle, and how far it is from the curve."""
    fitted, sound = _through(curve, contract, start, end, origin)
    return _measured(curve, contract, start, end, origin, fitted, sound)


def _through(
    curve: Floats, contract: Ints, start: Ints, end: Ints, origin: Ints
) -> tuple[Hyperbola, Bools]:
    mid, years = middle(start, end), end - start
    first, centre, last = (pick(curve, t, contract) for t in (start, mid, end))
    f = f_constant(centre - first, last - centre, mid - start, end - mid)
    flat = np.abs(centre - first) + np.abs(last - centre) <= FLAT * np.abs(first)
    f[flat | (years == 1)] = 1
    sound = (f >= 1 / MAX_F) & (f <= MAX_F)
    f[~sound] = 1
    shift = origin[contract] - start
    sound &= np.abs(1 - Hyperbola.through(first, last, years, f).r * shift) >= MIN_STRETCH
    f[~sound] = 1
    return Hyperbola.through(first, last, years, f).moved(shift), sound


def _measured(
    curve: Floats,
    contract: Ints,
    start: Ints,
    end: Ints,
    origin: Ints,
    fitted: Hyperbola,
    sound: Bools,
) -> Zones:
    years = end - start
    offsets = np.cumsum(years) - years
    zone = np.repeat(np.arange(len(years)), years)
    t, column = np.arange(len(zone)) + (start + 1 - offsets).take(zone), contract.take(zone)
    exact = pick(curve, t, column)
    error = np.abs(fitted.take(zone).at(t - origin.take(column)) - exact)
    size = np.abs(exact)
    size[offsets + years - 1] = np.inf
    epsilon, least = np.maximum.reduceat(error, offsets), np.minimum.reduceat(size, offsets)
    return Zones(contract, start, end, fitted.c, fitted.w, fitted.r, epsilon, least, sound)


def _between(contracts: Contracts, breaks: list[Ints]) -> tuple[Ints, Ints, Ints]:
    """The zones that breaks leave. Curves kink where premiums stop or payments start."""
    n = contracts.term
    points = [0 * n, n, contracts.premium_term, contracts.deferral, *breaks]
    edges = np.sort(np.clip(points, 0, n), axis=0)
    which, contract = np.nonzero(edges[1:] > edges[:-1])
    return contract, edges[which, contract], edges[which + 1, contract]


def paper_breaks(entry_age: Ints, years: Ints) -> list[Ints]:
    """The breaks in the paper's appendix, as policy years; 0 stands for none."""
    end_age = entry_age + years
    middling = (end_age > 65) & (end_age <= 75)
    late = (end_age > 75) & (end_age <= PAPER_END_AGE)
    return [
        (years - 40) * (late & (years >= 51)),
        (years - 20) * ((middling | late) & (years >= 31)),
        (years - 6) * (late & (years >= 17)),
    ]


def classic_zones(curve: Floats, contracts: Contracts, paper: bool) -> Zones:
    """The paper's zones, or none. It offers nothing above age 85, so those are not sound."""
    age, m = contracts.entry_age.max(axis=0), contracts.premium_term
    breaks = paper_breaks(age, np.where(m > 1, m, contracts.term)) if paper else []
    zones = fit(curve, *_between(contracts, breaks), contracts.backdated_years)
    zones.sound[age[zones.contract] + zones.end > PAPER_END_AGE] = False
    return zones


def certified_zones(curve: Floats, contracts: Contracts, accuracy: float, needed: Bools) -> Zones:
    """Halve zones until each is within `accuracy` of the reserve, relatively, at every year.

    A one-year zone is an exact straight line, so this ends. Zones that hold no anniversary
    marked in the grid `needed` are left out, which changes none of the others.
    """
    needed_by = np.zeros(needed.shape, dtype=np.int16)
    for before, row, marked in zip(needed_by, needed_by[1:], needed[1:], strict=False):
        np.add(before, marked, row)
    needed_by[1:] += needed[0]
    (contract, start, end), origin = _between(contracts, []), contracts.backdated_years
    done = []
    while (used := np.flatnonzero(needed_by[end, contract] > needed_by[start, contract])).size:
        contract, start, end = contract[used], start[used], end[used]
        fitted, sound = _through(curve, contract, start, end, origin)
        # Most long zones fail at their first quarter already, and need not be measured throughout.
        t = start + (end - start + 3) // 4
        exact = pick(curve, t, contract)
        near = np.abs(fitted.at(t - origin[contract]) - exact) <= accuracy * np.abs(exact)
        kept = np.flatnonzero(sound & near | (end - start == 1))
        zones = _measured(
            curve, contract[kept], start[kept], end[kept], origin, fitted.take(kept), sound[kept]
        )
        good = (zones.epsilon <= accuracy * zones.least) | (zones.end - zones.start == 1)
        done.append(zones.take(good))
        rest = np.delete(np.arange(len(start)), kept[good])
        mid = middle(start[rest], end[rest])
        contract = np.tile(contract[rest], 2)
        start, end = np.concatenate([start[rest], mid]), np.concatenate([mid, end[rest]])
    return Zones.join(done)
