"""What one policy has paid, and has been paid, for time that is still to come."""

from collections.abc import Iterator

import numpy as np

from ...actuarial.advances import advances, due_by_month
from ...actuarial.arrays import Floats
from ...actuarial.payments import claims_in
from ...actuarial.reserves import Valuation
from .layout import LabelledText, section, table
from .place import Place

SPREAD = ("claims", "refunds")
"""These run through each month. The other streams are due on its first day."""


class IrregularYear:
    """The streams of a contract in months that are no regular instalments, in its present year.

    `terms` has what each has paid in advance, per unit. The premiums are for 1 a year.
    """

    def __init__(self, valuation: Valuation, place: Place) -> None:
        self.valuation, self.place = valuation, place
        self.by_month, self.terms = dict[str, Floats](), dict[str, float]()
        contracts, basis = valuation.contracts, valuation.basis
        if not (
            contracts.in_months(basis)[0] and place.months_paid and place.t < contracts.term[0]
        ):
            return
        given = np.array([place.t]), np.array([0])
        annuity, premiums, costs, claims, refunds = due_by_month(valuation, *given)[..., 0]
        regular = advances(valuation, *given)
        if not regular.regular_premiums[0]:
            level = valuation.due.paying[place.t, 0] or 1
            self.by_month |= {"premiums": premiums / level, "costs": costs}
        if not regular.regular_annuity[0]:
            self.by_month["annuity"] = annuity
        for name, amounts in zip(SPREAD, (claims, refunds), strict=True):
            if np.ptp(amounts[: place.months]):  # level cover has nothing in advance
                self.by_month[name] = amounts
        for name, amounts in self.by_month.items():
            self.terms[name] = self._so_far(name) - place.f * amounts.sum()

    def _so_far(self, name: str) -> float:
        place, amounts = self.place, self.by_month[name]
        j = place.months_paid
        to_come = (j - place.f * place.months) * amounts[j - 1] if name in SPREAD else 0
        return float(amounts[:j].sum() - to_come)

    def lines(self, title: str) -> Iterator[str]:
        if not (columns := {name: x for name, x in self.by_month.items() if x.any()}):
            return
        place = self.place
        yield from section(
            f"{title}: policy year {place.t} month by month",
            ("L", f"{place.months} months in this year"),
            ("j", f"the payments of its first {place.months_paid} monthly dates have been made"),
            *(line for name in columns for line in self._term(name)),
        )
        if "claims" in columns:
            month = 12 * place.t + np.arange(12)[:, None]
            death = claims_in(self.valuation.contracts, self.valuation.basis, month).death
            columns = {"death benefit": death[:, 0], **columns}
        yield ""
        yield from table("month", range(place.months), columns)

    def _term(self, name: str) -> Iterator[LabelledText]:
        place, amounts, so_far = self.place, self.by_month[name], self._so_far(name)
        j, f = place.months_paid, place.f
        if name in SPREAD:
            sums = f"{amounts[:j].sum():.9f} − {j - f * place.months:z.9f} × {amounts[j - 1]:.9f}"
            yield name, "each month's is the chance of a death in it, times what that would cost"
            yield "", f"so far, the first j less (j − f·L) of the last = {sums} = {so_far:.9f}"
        sums = f"{so_far:.9f} − {f:.9f} × {amounts.sum():.9f} = {self.terms[name]:z.9f}"
        yield name * (name not in SPREAD), f"in advance, so far − f × the whole year = {sums}"
