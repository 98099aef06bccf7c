"""From a row's values to a policy: its lives, its terms, its place in time and its state."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from math import ceil, floor, inf
from typing import Any, NamedTuple

from . import timing
from .contract import SINGLE, Contract
from .mortality import Table, scaled
from .product import Product

RowValues = Mapping[str, Any]
"""A row under our column names, in years and whole currency units. An empty value is None."""
Settings = Mapping[str, Any]
"""The configuration, or a section of it."""

LARGEST_AMOUNT, LARGEST_FOR_A_ROW = 10**12 - 1, 10**17
TERMS = ("term", "premium_term", "deferral", "guarantee")


class Unsound(Exception):
    """The row breaks a rule, so it belongs in quarantine."""


def require(sound: object) -> None:
    if not sound:
        raise Unsound


def in_months(years: float | None) -> int:
    """One of a row's `TERMS` in whole months, or 0 if it is empty."""
    months = 12 * (years or 0)
    require(abs(months - round(months)) <= 0.05 + 1e-9)
    return round(months)


def premium_months(row: RowValues, product: Product) -> int:
    """The premium term in months, or 0 if it is the term."""
    if given := in_months(row.get("premium_term")):
        return SINGLE if given == 1 else given
    return max(in_months(row.get("deferral")), SINGLE) if product.is_annuity else 0


def product_of(row: RowValues, config: Settings) -> Product:
    """A row that is not valued may name a product that is not defined, which then pays nothing."""
    return Product(config["products"].get(row.get("product"), {}))


class Life(NamedTuple):
    entry_age: int
    rates: list[float]
    alive: bool


@dataclass(frozen=True, eq=False)
class Policy:
    """One input row on one basis. `amount`, `bonus` and `premium` are for all its policies."""

    basis_name: str
    basis: Settings
    """With the row's own `interest`, if it has one."""
    contract: Contract
    amount: float
    bonus: float
    premium: float | None
    """The premium charged, as it was in the first year, and with any loading for its frequency."""
    dropped: float
    """The most that keeping those three to six places can move them."""
    policies: float
    """How many policies bear a fee or a cost of their own. A rider has none."""
    lives: list[Life]
    last_survivor: bool
    reversion: float | None
    for_life: bool
    pays_throughout: bool
    issued: date
    time: timing.Time
    last_year: float
    """The length of the last policy year, as a share of a full one."""
    priced: "Policy | None" = None
    """The same policy on the basis that its own is priced on."""
    seen_in: int | None = None
    """If it has been moved in time, the month in which its lives were found as they are."""

    @property
    def product(self) -> Product:
        return self.contract.product

    @property
    def duration(self) -> float:
        return self.time[1].elapsed

    @property
    def month(self) -> int:
        """The whole months since issue."""
        return floor(self.time[12].elapsed)

    @property
    def next_month(self) -> int:
        """The first monthly date whose payments have not been made."""
        return self.time[12].payments_made

    @cached_property
    def year(self) -> int:
        """The last anniversary. The end of a short last year counts as one."""
        ended = self.month >= self.contract.term
        return max(floor(self.duration), self.contract.years) if ended else floor(self.duration)

    @cached_property
    def fraction(self) -> float:
        """The share of the policy year that has passed."""
        t, n = self.year, self.contract.years
        return 0.0 if t >= n else (self.duration - t) / (self.last_year if t == n - 1 else 1)

    @cached_property
    def dates_passed(self) -> int:
        """How many of the policy year's monthly dates have had their payments made."""
        return max(self.next_month - 12 * self.year, 0)

    @property
    def dead_reached(self) -> bool:
        """Someone who is found dead is taken to have reached a first payment that lies behind."""
        return (self.month if self.seen_in is None else self.seen_in) >= self.contract.deferral

    @property
    def has_paid_in_full(self) -> bool:
        dates = self.contract.premium_dates
        return not dates or dates[-1] < self.next_month

    @property
    def premium_level(self) -> float:
        """The current premium, or the last one if none is left, as a multiple of the first."""
        last = max(self.contract.premium_dates[-1:], default=0) // 12
        return self.product.premium_level(max(min(self.year, last), 0))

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
        n, living = self.contract.years, [len(life.rates) for life in self.lives if life.alive]
        return min(n, max(living)) if self.either_life and living else n

    @property
    def status(self) -> str:
        if self.year < 0:
            return "not_started"
        contract = self.contract
        paid_out = self.month >= contract.deferral + contract.guarantee
        if contract.product.arrears and contract.guarantee:
            paid_out = self.next_month > contract.end_of_guarantee
        over = paid_out and not self.lives_are_covered
        return "expired" if over or self.next_month > contract.term else "in_force"

    def surrender_terms(self, name: str) -> Any:
        """A setting for surrenders, which is the pricing basis's if that has one."""
        given = (policy.basis.get(name) for policy in (self.priced, self) if policy)
        return next((setting for setting in given if setting is not None), None)

    def deduction(self, t: int) -> float | None:
        """The surrender deduction in policy year t. Without one, there are no surrender values."""
        given: float | Sequence[float] | None = self.surrender_terms("surrender_deduction")
        return given[min(t, len(given) - 1)] if isinstance(given, Sequence) else given

    def can_lapse(self, month: int) -> bool:
        """Whether it can lapse so many months after its issue."""
        product = self.product
        has_savings = product.pays_the_living or self.for_life
        if has_savings and not product.can_be_surrendered and not product.forfeits:
            return False
        return month < (self.contract.deferral if product.is_annuity else self.contract.term)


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
    contract = policy.contract
    require(policy.lives_are_covered or (contract.guarantee and policy.dead_reached))
    if row.get("interest") is not None:
        policy = replace(policy, basis={**policy.basis, "interest": row["interest"]})
    if policy.premium is not None and (level := policy.premium_level) != 1:
        first = policy.premium / level if level else None  # the row has the current year's
        policy = replace(policy, premium=first, dropped=policy.dropped / min(level or 1, 1))

    # Nobody may be alive beyond their table while the cover rests on them.
    living = [len(life.rates) for life in policy.lives if life.alive]
    if policy.for_life or policy.year < contract.years:
        require(all(policy.year < years for years in living))
    elif policy.last_survivor and policy.next_month == contract.term and len(living) == 1:
        require(contract.years <= living[0])
    if tariff := policy.basis["priced_on"]:
        priced = _on_basis(tariff, row, config, tables, policy)
        require((contract.premium_term == SINGLE) == (priced.contract.premium_term == SINGLE))
        priced = replace(priced, premium=policy.premium, dropped=policy.dropped)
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
    basis = config["bases"][name]
    product = Product(config["products"][row["product"]], row.get("benefit_rate"))
    require(product.has_a_law or not row.get("benefit_rate"))
    term, paying, deferral, guarantee = (in_months(row.get(column)) for column in TERMS)
    issued, time = place_in_time(row, config)
    lives = lives_of(row, issued, basis, config["portfolio"]["age_rule"], tables)

    cover, reversion = row.get("joint_cover"), row.get("reversion")
    if not (product.is_annuity and len(lives) == 2 and cover is None):
        require(not reversion)
        reversion = None
    require(len(lives) == 2 or cover != "last_survivor")
    require(product.is_annuity or not guarantee)
    require(product.is_annuity or product.covers_a_loan or not deferral)
    either = cover == "last_survivor" or reversion is not None
    lives_end = 12 * (max if either else min)(len(life.rates) for life in lives)
    longest = max(lives_end, 12 * ceil((deferral + guarantee) / 12))

    to_the_end = not term or term > longest or (product.lifelong and term >= longest - 12)
    for_life = valued.for_life if valued else bool(to_the_end and not product.needs_term)
    require(for_life or (0 < term <= longest and not product.lifelong))
    n, m = longest if for_life else term, premium_months(row, product)
    throughout = not m
    if paying and for_life:
        throughout = m >= min(term or inf, valued.contract.term if valued else n)
    m = n if throughout else m
    require((m <= n or m == SINGLE) and deferral < min(n, lives_end) and deferral + guarantee <= n)

    loads = basis["expenses"] or {}
    contract = Contract(
        product,
        n,
        0 if row.get("paid_up") else m,
        deferral,
        guarantee,
        *frequencies(row),
        loads.get("gamma") or 0,
        loads.get("gamma_paid_up") or 0,
        basis["death_benefit"] == "immediate",
    )
    given = [row.get(column) for column in ("sum_insured", "bonus", "premium")]
    amount, bonus, premium = (x and x * policies(row) for x in given)
    return Policy(
        name,
        basis,
        contract,
        amount or 0,
        bonus or 0,
        premium,
        1e-6 * policies(row) * any(x and round(x, 6) != x for x in given),
        policies(row) * (not row.get("rider")),
        lives,
        cover == "last_survivor",
        reversion,
        for_life,
        throughout,
        issued,
        time,
        timing.last_year(row.get("issue_date"), n),
    )


def issue_date(row: RowValues, config: Settings) -> date | None:
    dated = row.get("issue_date") or row.get("duration") is not None
    only_one = {**row, "duration": None} if row.get("issue_date") else row
    return place_in_time(only_one, config)[0] if dated else None


def policies(row: RowValues) -> float:
    return 1.0 if row.get("count") is None else float(row["count"])


def frequencies(row: RowValues) -> tuple[int, int]:
    """That of the premiums, and that of the annuity."""
    k = row.get("frequency") or 1
    return k, row.get("annuity_frequency") or k


def place_in_time(row: RowValues, config: Settings) -> tuple[date, timing.Time]:
    """The date of issue, and where the valuation date lies in the policy's life."""
    today = date.fromisoformat(config["valuation_date"])
    paid = config["booking"]["due_today"] == "paid"
    duration, counted = row.get("duration"), {1, 12, *frequencies(row)}
    if issued := row.get("issue_date"):
        time = {k: timing.period_by_date(issued, today, k, paid) for k in counted}
        require(duration is None or abs(time[1].elapsed - duration) < 1)
        return issued, time
    require(duration is not None)
    product = product_of(row, config)
    months = [premium_months(row, product)]
    months += [in_months(row.get(name)) for name in TERMS if name != "premium_term"]
    monthly = product.in_months or any(length % 12 for length in months)
    years = timing.snapped(row["duration"], 12 if monthly else max(frequencies(row)))
    time = {k: timing.period_by_duration(years, k, paid) for k in counted}
    # The projection steps by months, whatever the due dates are.
    time[12] = timing.period_by_duration(timing.snapped(years, 12), 12, paid)
    return timing.issue_date(years, today), time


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
