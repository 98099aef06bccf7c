"""Lah's formula in the run: each table's annuities at other rates of interest."""

from collections.abc import Iterator

import numpy as np

from .. import sql
from ..actuarial.arrays import Floats
from ..actuarial.lah import Anchors, ErrorTerms, Poukka, higher_sums, poukka_k1
from ..actuarial.laws import STANDARD_ULTIMATE
from .inputs import StudyInputs
from .results import ResultRows, floats, publish

HEADROOM = 0.8
"""An annuity is in the domain of its bound if its error terms use at most this much of it."""

RATES = floats("interest anchor_low anchor_high") | {"extrapolated": bool}
ANNUITIES = (
    {"table": str}
    | RATES
    | {"age": np.int64}
    | floats("annuity_exact annuity_linear annuity_harmonic annuity_lah k1 relative_error reach")
    | floats("third_order fourth_order error_estimate annuity_borrowed_k k1_three_rates")
    | floats("interest_inverted")
    | {"in_domain": bool}
)


def study(inputs: StudyInputs, con: sql.Connection) -> None:
    """Create `interest_annuities`."""
    publish(con, "interest_annuities", ANNUITIES, _annuities(inputs, con))


def rate_columns(rate: float, low: float, high: float) -> ResultRows:
    outside = not low <= rate <= high
    return {"interest": rate, "anchor_low": low, "anchor_high": high, "extrapolated": outside}


def between_anchors(points: int, rate: float, low: float, high: float) -> bool:
    """Whether the rate lies between anchors that are at most so many percentage points apart."""
    return low <= rate <= high and round(100 * (high - low), 9) <= points


def _annuities(inputs: StudyInputs, con: sql.Connection) -> Iterator[ResultRows]:
    wanted = {
        (table.name, rate, min(rates.anchors), max(rates.anchors))
        for name, rates in inputs.rates.items()
        for table in inputs.bases[name].tables.values()
        for rate in rates.wanted
    }
    derived = _poukka(con, {(table, i) for table, *rates in wanted for i in rates})
    for table, rate, low, high in sorted(wanted):
        # An annuity in arrears takes its shape from the age of its first payment.
        age, exact = derived[table, rate][:2, :-1]
        shape = Poukka(*derived[table, rate][2:, 1:])
        anchors = Anchors(low, high, *(derived[table, i][1, :-1] for i in (low, high)))
        lah, terms = anchors.annuity(rate, shape.k1), ErrorTerms.of(anchors, rate, shape)
        expected = 1e-4 if between_anchors(1, rate, low, high) else 5e-4
        yield {
            "table": table,
            **rate_columns(rate, low, high),
            "age": age.astype(np.int64),
            "annuity_exact": exact,
            "annuity_linear": anchors.linear(rate),
            "annuity_harmonic": anchors.harmonic(rate),
            "annuity_lah": lah,
            "k1": shape.k1,
            "relative_error": lah / exact - 1,
            "reach": terms.reach,
            "third_order": terms.third,
            "fourth_order": terms.fourth,
            "error_estimate": terms.estimate if between_anchors(2, rate, low, high) else np.nan,
            "annuity_borrowed_k": anchors.annuity(rate, _standard_k1(age, rate)),
            "k1_three_rates": anchors.k1(rate, exact),
            "interest_inverted": anchors.rate(exact, shape.k1),
            "in_domain": between_anchors(2, rate, low, high)
            & (terms.estimate <= HEADROOM * expected),
        }


def _poukka(con: sql.Connection, keys: set[tuple[str, float]]) -> dict[tuple[str, float], Floats]:
    """By table and rate, rows of: the age, the annuity in arrears and the fields of `Poukka`."""
    fetched = con.execute(
        """
        select "table", interest, list([age, annuity_in_arrears, s_over_n, k1, k2, k3] order by age)
        from poukka
        semi join (select unnest(?::text[]) as "table", unnest(?::double[]) as interest)
            using ("table", interest)
        where s_over_n is not null
        group by all
        """,
        [[table for table, _ in keys], [rate for _, rate in keys]],
    ).fetchall()
    return {(table, rate): np.array(rows, dtype=float).T for table, rate, rows in fetched}


def _standard_k1(age: Floats, rate: float) -> Floats:
    """k1 of the annuities at these ages on the Standard Ultimate model."""
    carry = (1 - STANDARD_ULTIMATE.table("standard").q) / (1 + rate)
    k1 = poukka_k1(higher_sums(carry, carry))[carry > 0]
    return np.asarray(k1[np.minimum(age.astype(int), len(k1) - 1)])
