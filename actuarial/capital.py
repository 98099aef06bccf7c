"""From the losses under single shocks to the capital for all risks, and to the risk margin."""

from collections.abc import Mapping

import numpy as np

from .arrays import Floats


def combined(
    risks: Mapping[str, Floats], correlations: Mapping[str, Mapping[str, float]]
) -> Floats:
    """√(Σ ρ·a·b) over all pairs of risks. `correlations` has each pair of different ones once."""
    pairs = [rho * risks[a] * risks[b] for a, row in correlations.items() for b, rho in row.items()]
    return np.asarray(np.sqrt(np.maximum(sum(x**2 for x in risks.values()) + 2 * sum(pairs), 0)))


def cost_of_capital(
    capital: Floats, discount: Floats, cost: float, taper: float, floor: float
) -> Floats:
    """Each year's part of the risk margin. `discount` has the factors for the years' ends."""
    weight = np.maximum(taper ** np.arange(len(capital)), floor)
    return np.asarray(cost * weight * capital * discount)
