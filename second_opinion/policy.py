"""From a row's values to a policy: its lives, its terms, its place in time and its state."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from math import floor
from typing import Any, NamedTuple

from . import timing
from .mortality import Table, scaled
from .product import Product

RowValues = Mapping[str, Any]
"""A row under our column names, in years and whole currency units. An empty value is None."""
Settings = Mapping[str, Any]
"""The configuration, or a section of it."""

LARGEST_AMOUNT, LARGEST_FOR_A_ROW = 10**12 - 1, 10**17


class Unsound(Exception):
    """The row breaks a rule, so it belongs in quarantine."""


def require(sound: object) -> None:
    if not sound:
        raise Unsound


class Life(NamedTuple):
    entry_age: int
    rates: list[float]
    alive: bool


@dataclass
class Policy:
    """One input row on one basis. `amount`, `bonus` and `premium` are for all its policies."""

    basis_name: str
    basis: Settings
    product: Product
    amount: float
    bonus: float
    premium: float | None
    dropped: float
    """The most that keeping those three to six places can move them."""
    lives: list[Life]
    last_survivor: bool
    reversion: float | None
    for_life: bool
    pays_throughout: bool
    term: int
    premium_term: int
    deferral: int
    guarantee: int
    frequency: int
    issued: date
    yearly: timing.Period
    instalments: timing.Period
    priced: "Policy | None" = None
    """The same policy on the basis that its own is priced on."""
    seen_in: int | None = None
    """If it has been moved in time, the policy year in which its lives were found as they are."""

    @property
    def year(self) -> int:
        return floor(self.yearly.elapsed)

    @property
    def fraction(self) -> float:
        return self.yearly.elapsed - self.year

    @property
    def dead_reached(self) -> bool:
        """Someone who is found dead is taken to have reached a first payment that lies behind."""
        return (self.year if self.seen_in is None else self.seen_in) >= self.deferral

    @property
    def premium_frequency(self) -> int:
        return 1 if self.premium_term == 1 else self.frequency

    @property
    def premium_period(self) -> timing.Period:
        return self.yearly if self.premium_term == 1 else self.instalments

    @property
    def has_paid_in_full(self) -> bool:
        return self.premium_period.payments_made >= self.premium_term * self.premium_frequency

    @property
    def either_life(self) -> bool:
        """Whether something is still paid after a first death."""
        return self.last_survivor or self.reversion is not None

    @property
    def lives_are_covered(self) -> bool:
        return (any if self.either_life else all)(life.alive for life in self.lives)

    @property
    def payer_alive(self) -> bool:
        """Whether the lives insured are covered, leaving aside a spouse with a reversion."""
        return self.lives_are_covered if self.reversion is None else self.lives[0].alive

    @property
    def last_anniversary(self) -> int:
        """Where guaranteed values stop, for a life that outlives its pricing table."""
        living = [len(life.rates) for life in self.lives if life.alive]
        return min(self.term, max(living)) if self.either_life and living else self.term

    @property
    def status(self) -> str:
        if self.year < 0:
            return "not_started"
        over = not self.lives_are_covered and self.year >= self.deferral + self.guarantee
        return "expired" if over or self.yearly.payments_made > self.term else "in_force"

    @property
    def deduction(self) -> float | None:
        """The surrender deduction, which is the pricing basis's if that has one."""
        bases = [policy.basis for policy in (self.priced, self) if policy]
        return next((d for b in bases if (d := b["surrender_deduction"]) is not None), None)

    def can_lapse(self, month: int) -> bool:
        """Whether it can lapse so many months after its issue."""
        product = self.product
        has_savings = product.pays_the_living or self.for_life
        if has_savings and not product.can_be_surrendered and not product.forfeits:
            return False
        return month < 12 * (self.deferral if product.is_annuity else self.term)

    @cached_property
    def benefits(self) -> list[tuple[float, float, float, float]]:
        """By policy year: the death benefit, premiums refunded, annuity and survival benefit."""
        product, n, u, by_year = self.product, self.term, self.deferral, []
        for t in range(n):
            refund = (
                product.refund * min(t + 1, self.premium_term) * (t < u or not product.is_annuity)
            )
            annuity = product.amount("annuity", t - u, n - u) if t >= u else 0
            by_year.append((product.amount("death", t, n), refund, annuity, product.survival(t)))
        return by_year


def read_policy(
    row: RowValues, defaulted: list[str], config: Settings, tables: Mapping[str, Table]
) -> Policy:
    """Raises `Unsound` for a row that cannot be valued."""
    bases = config["bases"]
    valuing = set(bases) - {basis["priced_on"] for basis in bases.values()}
    require(row.get("basis") or len(valuing) == 1)
    policy = _on_basis(row.get("basis") or min(valuing), row, config, tables)
    for suffix in ("_2", "_3")[len(policy.lives) - 1 :]:
        require(row.get(f"sex{suffix}") is None or f"sex{suffix}" in defaulted)
    require(max(policy.amount, policy.bonus, policy.premium or 0) <= LARGEST_FOR_A_ROW)
    require(policy.lives_are_covered or (policy.guarantee and policy.year >= policy.deferral))

    # Nobody may be alive beyond their table while the cover rests on them.
    living = [len(life.rates) for life in policy.lives if life.alive]
    if policy.for_life or policy.year < policy.term:
        require(all(policy.year < years for years in living))
    elif policy.last_survivor and policy.yearly.payments_made == policy.term and len(living) == 1:
        require(policy.term <= living[0])
    if tariff := policy.basis["priced_on"]:
        priced = _on_basis(tariff, row, config, tables, policy)
        require((policy.premium_term == 1) == (priced.premium_term == 1))
        return replace(policy, priced=priced)
    return policy


def _on_basis(
    name: str,
    row: RowValues,
    config: Settings,
    tables: Mapping[str, Table],
    valued: Policy | None = None,
) -> Policy:
    """The policy on the basis `name`. For a pricing basis, pass the policy itself as `valued`."""
    basis, product = config["bases"][name], Product(config["products"][row["product"]])
    frequency, deferral, guarantee = (
        row.get(k) or 0 for k in ("frequency", "deferral", "guarantee")
    )
    issued, yearly, instalments = place_in_time(row, frequency or 1, config)
    lives = lives_of(row, issued, basis, config["portfolio"]["age_rule"], tables)

    cover, reversion = row.get("joint_cover"), row.get("reversion")
    if not (product.is_annuity and len(lives) == 2 and cover is None):
        require(not reversion)
        reversion = None
    require(len(lives) == 2 or cover != "last_survivor")
    require(product.is_annuity or not (deferral or guarantee))
    either = cover == "last_survivor" or reversion is not None
    lives_end = (max if either else min)(len(life.rates) for life in lives)
    longest = max(lives_end, deferral + guarantee)

    term, paying = row.get("term"), row.get("premium_term")
    to_the_end = term is None or term > longest or (product.lifelong and term >= longest - 1)
    for_life = valued.for_life if valued else bool(to_the_end and not product.needs_term)
    require(for_life or (term and term <= longest and not product.lifelong))
    n = longest if for_life else row["term"]
    throughout = not product.is_annuity
    if paying:
        throughout = for_life and paying >= min(term or 999, valued.term if valued else n)
    m = n if throughout else paying or max(deferral, 1)
    require(m <= n and deferral < min(n, lives_end) and deferral + guarantee <= n)

    given = [row.get(column) for column in ("sum_insured", "bonus", "premium")]
    amount, bonus, premium = (x and x * policies(row) for x in given)
    return Policy(
        name,
        basis,
        product,
        amount or 0,
        bonus or 0,
        premium,
        1e-6 * policies(row) * any(x and round(x, 6) != x for x in given),
        lives,
        cover == "last_survivor",
        reversion,
        for_life,
        throughout,
        n,
        0 if row.get("paid_up") else m,
        deferral,
        guarantee,
        frequency or 1,
        issued,
        yearly,
        instalments,
    )


def issue_date(row: RowValues, config: Settings) -> date | None:
    dated = row.get("issue_date") or row.get("duration") is not None
    only_one = {**row, "duration": None} if row.get("issue_date") else row
    return place_in_time(only_one, row.get("frequency") or 1, config)[0] if dated else None


def policies(row: RowValues) -> float:
    return 1.0 if row.get("count") is None else float(row["count"])


def place_in_time(
    row: RowValues, k: int, config: Settings
) -> tuple[date, timing.Period, timing.Period]:
    today = date.fromisoformat(config["valuation_date"])
    paid = config["booking"]["due_today"] == "paid"
    duration = row.get("duration")
    if issued := row.get("issue_date"):
        yearly, instalments = (timing.period_by_date(issued, today, j, paid) for j in (1, k))
        require(duration is None or abs(yearly.elapsed - duration) < 1)
        return issued, yearly, instalments
    require(duration is not None)
    years = timing.snapped(row["duration"], k)
    yearly, instalments = (timing.period_by_duration(years, j, paid) for j in (1, k))
    return timing.issue_date(years, today), yearly, instalments


def lives_of(
    row: RowValues, issued: date, basis: Settings, age_rule: str, tables: Mapping[str, Table]
) -> list[Life]:
    lives: list[Life] = []
    for number, suffix in enumerate(("", "_2", "_3")):
        age, sex = row.get(f"entry_age{suffix}"), row.get(f"sex{suffix}")
        if born := row.get(f"birth_date{suffix}"):
            by_birth = timing.age_at(issued, born, age_rule)
            age = by_birth if age is None else age
            require(abs(age - by_birth) <= 1)
        if age is None:
            require(number > 0)
            continue
        require(len(lives) == number)
        table = basis["table"] if isinstance(basis["table"], str) else basis["table"].get(sex)
        rates = tables[table].rates(age, issued.year) if table else []
        require(rates)
        extra = 1 + (number == 0) * (row.get("extra_mortality") or 0)
        rates = [scaled(scaled(q, basis["mortality_factor"]), extra) for q in rates]
        lives.append(Life(age, rates, row.get(f"alive{suffix}") is not False))
    return lives
