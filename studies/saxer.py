"""Saxer's map in the run: each table as a Makeham law, and its annuities from one standard law."""

import numpy as np

from .. import sql
from ..actuarial import saxer
from ..actuarial.laws import STANDARD_ULTIMATE
from .inputs import StudyInputs
from .results import ResultRows, floats, publish

FITTED_AGES = (30, 90)
GOOD_FIT = 0.02
"""The largest relative error in an annuity with which the law still stands in for its table."""

FITS = (
    {"table": str, "first_age": np.int64, "last_age": np.int64}
    | floats("makeham_a makeham_b makeham_c rate_error scale shift extra_force")
    | {"in_domain": bool}
)
ANNUITIES = {"table": str, "interest": float, "age": np.int64, "term": np.int64} | floats(
    "standard_age standard_delta annuity_mapped annuity_direct annuity_table fit_error"
)


def study(inputs: StudyInputs, con: sql.Connection) -> None:
    """Create `makeham_fits` and `standard_annuities`."""
    used = {(t.name, b.interest) for b in inputs.bases.values() for t in b.tables.values()}
    fits: list[ResultRows] = []
    annuities: list[ResultRows] = []
    for name, table in sorted(inputs.tables.items()):
        q = table.in_year(inputs.year)
        alive = np.logical_and.accumulate(q < 1)
        usable = alive & (q > 0)
        adult = usable & (table.ages >= FITTED_AGES[0]) & (table.ages <= FITTED_AGES[1])
        fitted = adult if adult.sum() >= 3 else usable
        if not fitted.any():
            ages = {"first_age": table.first_age, "last_age": table.last_age}
            fits.append({**dict.fromkeys(FITS, np.nan), **ages, "table": name, "in_domain": False})
            continue
        age = table.ages[fitted]
        law = saxer.fit_makeham(age, q[fitted])
        to_standard = saxer.Transformation.between(law, STANDARD_ULTIMATE)
        hazard = law.hazard(age.astype(float), np.ones(len(age)))
        error = np.abs(-np.expm1(-hazard) / q[fitted] - 1).max()
        term = table.first_age + alive.sum() + 1 - age
        worst = 0.0
        for interest in sorted(rate for user, rate in used if user == name):
            delta = float(np.log1p(interest))
            # Other nodes than the map's, or an error of integration would be the same in both.
            direct = saxer.annuity(law, age, delta, term, steps=157)
            real = saxer.table_annuity(q, delta)[fitted]
            worst = max(worst, np.abs(direct / real - 1).max())
            annuities.append(
                {
                    "table": name,
                    "interest": interest,
                    "age": age,
                    "term": term,
                    "standard_age": to_standard.age(age),
                    "standard_delta": to_standard.delta(delta),
                    "annuity_mapped": to_standard.annuity(STANDARD_ULTIMATE, age, delta, term),
                    "annuity_direct": direct,
                    "annuity_table": real,
                    "fit_error": direct / real - 1,
                }
            )
        fits.append(
            {
                "table": name,
                "first_age": age[0],
                "last_age": age[-1],
                **{f"makeham_{letter}": value for letter, value in vars(law).items()},
                "rate_error": error,
                **vars(to_standard),
                "in_domain": worst <= GOOD_FIT,
            }
        )
    publish(con, "makeham_fits", FITS, fits)
    publish(con, "standard_annuities", ANNUITIES, annuities)
