"""A reserve on any day: the straight line between two anniversaries, and what is paid in advance.

`diff` runs `reserve_at` on arrays, and the forecast compiles it.
"""

from typing import NamedTuple

import numpy as np

from .advances import advances
from .arrays import Floats, Ints, Numbers
from .reserves import Valuation


class Moment(NamedTuple):
    """Where a reserve is read. The parts of a year `ahead` are paid for in advance.

    In a short last year the `fraction` counts to the end of the term.
    """

    year: Numbers
    fraction: Numbers
    year_ahead: Numbers
    instalment_ahead: Numbers
    annuity_ahead: Numbers
    months_passed: Numbers
    """The whole months of the policy year that are over."""
    months_paid: Numbers
    """Its monthly dates whose payments have been made, from 0 to 12."""


class Line(NamedTuple):
    """A reserve per unit by [policy year, contract], and what is regularly paid into it then."""

    on_anniversary: Floats
    yearly: Floats
    in_instalments: Floats
    as_annuity: Floats
    """At the annuity's frequency, where that is not the premiums'."""
    slot: Ints
    """The place of that year in `shifts`. It is 0, which holds zeros, for a contract in years."""
    shifts: Floats
    """By [end of the line, months paid, slot], what `Advances` add."""

    @classmethod
    def straight(cls, curve: Floats) -> "Line":
        zeros, slot = np.zeros(curve.shape), np.zeros(curve.shape, np.int64)
        return cls(np.array(curve, order="C"), zeros, zeros, zeros, slot, np.zeros((2, 13, 1)))

    def in_years(self, years: Ints) -> "Line":
        """With each [policy year, contract] read in the year that `years` has there."""
        *grids, shifts = self
        return Line._make([*(np.take_along_axis(grid, years, axis=0) for grid in grids), shifts])


def payments_into(valuation: Valuation, kind: str) -> dict[str, tuple[Floats, Ints]]:
    """What is paid into a kind of reserve in each policy year, and in how many instalments.

    A premium is at its yearly rate, of which a part is due if the premium term ends in that year.
    """
    due, contracts, reserve = valuation.due, valuation.contracts, getattr(valuation, kind)
    payments = {"premiums": (reserve.premium, contracts.premium_frequency)}
    if reserve.outgo.benefits:
        payments["annuity"] = -due.annuity, contracts.annuity_frequency
        payments["survival"] = -due.survival, np.ones_like(contracts.frequency)
    if reserve.outgo.costs:
        payments["costs"] = -due.cost, contracts.premium_frequency
    return payments


def line_of(valuation: Valuation, kind: str) -> Line:
    """`kind` is the name of one of a `Valuation`'s reserves."""
    reserve, contracts = getattr(valuation, kind), valuation.contracts
    line = Line.straight(reserve.curve)
    premiums, annuity = np.ones((2, *reserve.curve.shape), bool)
    uneven = np.nonzero(contracts.in_months(valuation.basis) & (valuation.t < contracts.term))
    if uneven[0].size:
        months = advances(valuation, *uneven)
        premiums[uneven], annuity[uneven] = months.regular_premiums, months.regular_annuity
        line.slot[uneven] = 1 + np.arange(len(months.year))
        line = line._replace(shifts=np.pad(months.shift(reserve), ((0, 0), (0, 0), (1, 0))))

    yearly, in_instalments, as_annuity = np.zeros((3, *reserve.curve.shape))
    regular = {"premiums": premiums, "costs": premiums, "annuity": annuity, "survival": True}
    for name, (amount, frequency) in payments_into(valuation, kind).items():
        paid = amount * regular[name]
        yearly += paid * (frequency == 1)
        in_instalments += paid * ((frequency > 1) & (frequency == contracts.frequency))
        as_annuity += paid * ((frequency > 1) & (frequency != contracts.frequency))
    return line._replace(yearly=yearly, in_instalments=in_instalments, as_annuity=as_annuity)


def reserve_at(line: Line, contract: Numbers, moment: Moment) -> Numbers:
    t, f, month = moment.year, moment.fraction, moment.months_paid
    slot = line.slot[t, contract]
    return (
        (1 - f) * (line.on_anniversary[t, contract] + line.shifts[0, month, slot])
        + f * (line.on_anniversary[t + 1, contract] + line.shifts[1, month, slot])
        + moment.year_ahead * line.yearly[t, contract]
        + moment.instalment_ahead * line.in_instalments[t, contract]
        + moment.annuity_ahead * line.as_annuity[t, contract]
    )
