"""The jobs that take the old run's policies, on their old terms, to the new run's assumptions.

A basis changes towards the new one of its name. If there is none, it goes with its policies.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, NamedTuple

from ...actuarial.basis import Basis
from ...actuarial.mortality import MortalityTable
from ...actuarial.products import Product
from ...actuarial.projection.assumptions import Assumptions
from ...engine.assumptions import BestEstimateAssumptions
from ...engine.job import Job
from ...readers.settings.best_estimate import BestEstimateSettings
from ...readers.settings.results import BookingSettings
from ...store.parsed_inputs import figures_of_table


class Step(NamedTuple):
    """The fields that a step changes: of the bases, the booking, the best estimate and the job."""

    basis: tuple[str, ...] = ()
    booking: tuple[str, ...] = ()
    expected: tuple[str, ...] = ()
    job: tuple[str, ...] = ()


STEPS = {
    "time": Step(expected=("curve",)),
    "exchange_rates": Step(job=("exchange_rates",)),
    "mortality": Step(("table", "mortality_factor")),
    "interest": Step(("interest",)),
    "methods": Step(("fractional", "death_benefit"), ("due_today",)),
    "loadings": Step(("expenses",)),
    "surrender_deduction": Step(("surrender_deduction", "surrender_spread")),
    "products": Step(("products",)),
    "booking": Step(booking=("reserve", "floor", "running_costs")),
    "reference_rate": Step(booking=("reference_rate", "reference_years")),
    "treaties": Step(job=("treaties",)),
    "expected_mortality": Step(expected=("table", "mortality_factor")),
    "lapse": Step(expected=("lapse",)),
    "commission": Step(expected=("commission",)),
    "expected_expenses": Step(expected=("per_policy", "premium", "inflation")),
    "bonus_rate": Step(expected=("bonus_rate",)),
    "claims": Step(expected=("claims",)),
}
"""Time is passed on the old curve apart from this, so its job can have the new one."""


@dataclass(frozen=True)
class Stepped(BestEstimateAssumptions):
    """Assumptions that are given outright, by basis and product. No table means the basis's."""

    given: Mapping[tuple[str, str], Mapping[str, Any]] = field(default_factory=dict)

    @property
    def own_tables(self) -> list[Any]:
        return [assumed["table"] for assumed in self.given.values() if assumed["table"]]

    def own_table(self, basis: str, product: str) -> Any:
        return self.given[basis, product]["table"]

    def assumptions(self, name: str, basis: Basis, product: str) -> Assumptions:
        assumed = self.given[name, product]
        return Assumptions(**{**assumed, "table": assumed["table"] or basis.table})


class AtOneRate(Basis):
    """A basis that gains or loses a pricing basis, while the two share their rate of interest."""

    def at(self, interest: float | None) -> Basis:
        assert self.priced_on
        return replace(super().at(interest), priced_on=self.priced_on.at(interest))


def steps(
    before: Job, after: Job, pairs: Sequence[tuple[str, str]], estimated: bool
) -> Iterator[tuple[str, Job]]:
    """The job of `time`, and of each step that changes anything. They have no portfolio yet.

    Each pair of an old and a new basis becomes a basis of its own, in the order of `pairs`.
    """
    names = {
        f"{old} ({k + 1})": (old, old if old in after.bases else new)
        for k, (old, new) in enumerate(pairs)
    }
    products = {**before.products, **after.products}
    bases = {name: before.bases[old] for name, (old, _) in names.items()}
    targets = {
        name: replace(after.bases[new], products=products) if new in after.bases else bases[name]
        for name, (_, new) in names.items()
    }
    places = [(name, product) for name in names for product in products] if estimated else []
    expected = {(n, p): _assumed(before, names[n][0], p) for n, p in places}
    booking, last = before.booking, None
    # A currency that the new run no longer has keeps its rate.
    rates = {code: after.exchange_rates.get(code, r) for code, r in before.exchange_rates.items()}
    target_job: dict[str, Any] = {"exchange_rates": rates, "treaties": after.treaties}
    of_job = {name: getattr(before, name) for name in target_job}
    priced = {name for name, basis in bases.items() if basis.priced_on}
    for part, step in STEPS.items():
        if part == "interest":
            priced = {name for name, basis in targets.items() if basis.priced_on}
        bases = {
            n: _moved(basis, targets[n], step.basis, n in priced) for n, basis in bases.items()
        }
        booking = booking.model_copy(update={f: getattr(after.booking, f) for f in step.booking})
        for name, product in places if step.expected else ():
            target = _assumed(after, names[name][1], product)
            expected[name, product] |= {key: target[key] for key in step.expected}
        of_job |= {name: target_job[name] for name in step.job}
        state = _content([bases, priced, dict(booking), expected, of_job, list(of_job["treaties"])])
        if state != last:
            last, given = state, {place: dict(assumed) for place, assumed in expected.items()}
            assumptions = (
                Stepped(BestEstimateSettings(), {}, {}, given=given) if estimated else None
            )
            job = replace(before, day=after.day, bases=bases, best_estimate=assumptions, by=())
            yield part, replace(job, booking=_possible(booking, job), **of_job)


def _assumed(job: Job, basis: str, product: str) -> dict[str, Any]:
    assert job.best_estimate
    stand_in = next(iter(job.bases.values()))
    values = dict(vars(job.best_estimate.assumptions(basis, stand_in, product)))
    return values | (
        {} if "table" in job.best_estimate.settings.assumed(basis, product) else {"table": None}
    )


def _moved(basis: Basis, target: Basis, names: tuple[str, ...], priced: bool) -> Basis:
    """A basis, and the one that it is priced on, with some fields of the target's.

    Unless it is `priced`, a policy's own rate of interest holds for its premiums too.
    """

    def moved(on: Basis, to: Basis) -> dict[str, Any]:
        return vars(on) | {name: getattr(to, name) for name in names} | {"priced_on": None}

    if not (basis.priced_on or target.priced_on):
        return Basis(**moved(basis, target))
    tariff = Basis(**moved(basis.priced_on or basis, target.priced_on or target))
    kind = Basis if priced else AtOneRate
    return replace(kind(**moved(basis, target)), priced_on=tariff)


def _possible(booking: BookingSettings, job: Job) -> BookingSettings:
    """Midway, a reserve may lack its inputs. What it then comes to takes its place."""
    reserve = booking.reserve
    if reserve not in job.published_kinds:
        reserve = "gross" if job.expenses else "net"
    costs = booking.running_costs and job.expenses
    return booking.model_copy(update={"reserve": reserve, "running_costs": costs})


_figures = lru_cache(maxsize=256)(figures_of_table)
"""Every step asks for a table once for each basis and product that uses it."""


def _content(value: Any) -> Any:
    """Something that is equal for equal assumptions, whichever run their tables were read for."""
    if isinstance(value, MortalityTable):
        return _figures(value)
    if isinstance(value, Basis):
        return _content(vars(value))
    if isinstance(value, Product):  # whose law matters even at a rate of 0, to a `benefit_rate`
        return repr(value)
    if isinstance(value, Mapping):
        return {key: _content(item) for key, item in value.items()}
    return list(map(_content, value)) if isinstance(value, list) else value
