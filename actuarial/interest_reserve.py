"""V*: a reserve valued again at a lower rate for the next few policy years, with premiums held.

With W a stream's value at the basis's rate, W′ its value at the lower rate for ever, and E′ the
value at that rate of 1 on surviving the N years of the window,

    V*(t) = W′(t) − E′(t, N)·(W′(t + N) − W(t + N)).

The window starts afresh at each anniversary, so V* obeys no one-year recursion.
"""

from dataclasses import replace

import numpy as np

from .arrays import Floats
from .cash_flows import Discount, Stream, present_values, prospective
from .reserves import Valuation
from .statuses import Status


def at_reference_rate(valuation: Valuation, rate: float, years: int) -> Valuation:
    """The valuation whose reserves are V*. A basis at or below the `rate` stays as it is."""
    basis = valuation.basis
    if basis.interest <= rate:
        return valuation
    usual = {id(status): flows for status, flows in valuation.flows}
    surviving: dict[int, Floats] = {}

    def windowed(stream: Stream, q: Floats, v: Discount, name: str, status: Status) -> Floats:
        if id(status) not in surviving:
            surviving[id(status)] = _surviving(v * (1 - q), years)
        lower = prospective(stream, q, v)
        flows = usual[id(status)]
        beyond = lower - prospective(getattr(flows, name), q, flows.v)
        lower[:-years] -= surviving[id(status)] * beyond[years:]
        return lower

    starred = valuation.on(replace(basis, interest=rate))
    starred.pricing = valuation.pricing or valuation
    starred.now = present_values(starred.flows, windowed)[1]
    return starred


def _surviving(carry: Floats, years: int) -> Floats:
    """For each anniversary that has so many `years` after it, the product of their factors."""
    product = np.ones(carry[years:].shape)
    for year in range(years if len(product) else 0):
        product *= carry[year : year - years]
    return product
