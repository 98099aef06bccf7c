"""The states that a contract can be in, in a future year.

A last-survivor policy may then have both lives, the first or the second. Each state is a contract
of its own, with its own reserve, and the policy is their mixture by the chance of each.
"""

from dataclasses import replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..basis import Basis
from ..contracts import Contracts
from .cover import NEVER, Lives, death_rates, guarantee_end, months_lapsing


class Alive(IntEnum):
    """Who is alive. Cover that ends at the first death is in `BOTH`."""

    BOTH = 0
    FIRST = 1
    SECOND = 2
    SECOND_GUARANTEED = 3
    """A spouse, where the first life lived to start a guarantee."""
    NEITHER = 4
    """Only the rest of a guarantee is left."""


class States(NamedTuple):
    """By contract and state: what the chance of that state depends on."""

    contract: Ints
    state: Ints
    first: Lives
    """The first life or, if the cover ends at the first death, all of them."""
    second: Lives
    """A second life that counts apart. If there is none, it never dies."""
    first_alive: Floats
    second_alive: Floats
    last_survivor: Bools
    spouse: Bools
    reached: Floats
    """Whether the lives insured are covered today, or have left a guarantee behind."""
    guaranteed_from: Ints
    """The policy month that they must live to, if a guarantee is to outlast them."""
    last_month: Ints
    months_lapsing: Ints

    def of(self, contracts: Contracts) -> Contracts:
        """The contracts, each in every state that it can come to."""
        taken, state = contracts.take(self.contract), self.state
        first = np.isin(state, (Alive.BOTH, Alive.FIRST))
        second = ~np.isin(state, (Alive.FIRST, Alive.NEITHER))
        living = first, second, np.ones(len(state), bool)
        reached = np.isin(state, (Alive.SECOND_GUARANTEED, Alive.NEITHER))
        return replace(taken, alive=taken.alive & np.array(living), reached=reached)


def future_states(contracts: Contracts, mortality: Basis, years: int) -> States:
    """`contracts` are on the best estimate's tables, which `mortality` has."""
    x, y = contracts.alive[:2]
    survivor, guaranteed = contracts.last_survivor, contracts.guarantee_months > 0
    spouse = contracts.has_reversion & ((contracts.reversion > 0) | ~x)
    apart = survivor | spouse
    first, second = x & (y | apart | contracts.has_reversion), y | ~apart
    covered = first | survivor & second
    left_behind = guaranteed & contracts.reached & ~covered
    possible = np.array(
        [
            first & second,
            apart & first,
            apart & second & ~left_behind,
            spouse & second & (guaranteed & covered | left_behind),
            guaranteed & covered | left_behind,
        ]
    )
    state, index = np.nonzero(possible)
    taken, apart = contracts.take(index), apart[index]

    q, forever = death_rates(taken, mortality, years), np.full(len(index), NEVER)
    life = np.arange(len(taken.alive))[:, None]
    alone = apart | taken.has_reversion
    starts = np.where(taken.guarantee_months > 0, taken.deferral_months, NEVER)
    ends = guarantee_end(taken, mortality)
    return States(
        contract=np.ascontiguousarray(index),
        state=np.ascontiguousarray(state),
        first=Lives(q, NEVER * ((life == 0) | ~alone), forever),
        second=Lives(q, NEVER * ((life == 1) & apart), forever),
        first_alive=first[index].astype(float),
        second_alive=second[index].astype(float),
        last_survivor=taken.last_survivor,
        spouse=spouse[index],
        reached=(covered | left_behind)[index].astype(float),
        guaranteed_from=np.where(covered[index], starts, -1),
        last_month=np.where(state == Alive.NEITHER, ends, taken.term_months),
        months_lapsing=months_lapsing(taken, mortality),
    )
