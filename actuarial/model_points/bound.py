"""The proven bound on the model points' best estimate, on any yield curve.

Let e(j) be the error in the net cash flow on the j-th payment date, and E the largest size of the
running total e(0) + … + e(j). Summation by parts turns the error Σ d(j)·e(j) in the best estimate
into running totals times the steps d(j) − d(j + 1) of the discount factor. So it is at most

    E · (Σ |d(j) − d(j + 1)| + d(last)),

which is at most E wherever the discount factors never rise.
"""

from collections.abc import Mapping

import numpy as np

from ..arrays import Floats
from ..projection.assumptions import CLAIM_TIMES


def net_outgo(flows: Mapping[str, Floats], claims: str) -> Floats:
    """Monthly flows by payment date, in half months from today."""
    j = 2 * np.arange(len(flows["premiums"]))
    by_date = np.zeros(2 * len(j) + 1)
    by_date[j] += flows["survival_benefits"] + flows["expenses"] + flows["commissions"]
    by_date[j] -= flows["premiums"]
    by_date[j + round(2 * CLAIM_TIMES[claims])] += flows["death_benefits"] + flows["surrenders"]
    return by_date


def bound(errors: Floats) -> float:
    """E, from the errors in the net outgo by [yield curve, payment date].

    Business on another curve has a running total of its own, and their bounds add up.
    """
    return float(np.abs(np.cumsum(errors, axis=1)).max(axis=1, initial=0).sum())
