"""The conventions on which tools differ, in words, for `check`, `explain` and the manifest."""

from ..actuarial.basis import Basis

FRACTIONAL = {
    "uniform_deaths": "uniform deaths within each year",
    "woolhouse": "Woolhouse's formula with two terms",
}
CLAIMS = {"end_of_year": "at the end of the policy year", "immediate": "at once (i/δ)"}


def conventions(basis: Basis) -> dict[str, str]:
    found = {
        "instalments": FRACTIONAL[basis.fractional],
        "death benefits": CLAIMS[basis.death_benefit],
    }
    if basis.expenses:
        cap = basis.expenses.max_alpha_term
        found["acquisition costs"] = (
            "on the premium term, which for lifelong premiums runs to the table's end"
            + (f", at most {cap} years" if cap else "")
        )
    return found
