"""From a row's cells to a policy: its lives, its terms, its place in time and its state."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from math import floor
from typing import Any, NamedTuple

from . import timing
from .mortality import Table, scaled

Cells = Mapping[str, Any]
"""A row under our column names, in years and whole currency units. An empty cell is None."""
Settings = Mapping[str, Any]
"""The configuration, or a section of it."""

LARGEST_AMOUNT = 10**12 - 1


class Product(NamedTuple):
    death: float = 0
    maturity: float = 0
    annuity: float = 0


PRODUCTS = {
    "endowment": Product(death=1, maturity=1),
    "pure_endowment": Product(maturity=1),
    "term": Product(death=1),
    "whole_life": Product(death=1, maturity=1),  # at the table's end the claim is certain
    "annuity": Product(annuity=1),
}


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
    """All is per unit of `amount`, the sum insured of all the row's policies."""

    basis_name: str
    basis: Settings
    product: Product
    amount: float
    amount_dropped: float
    """The most that keeping the sum insured to six places can move the amount."""
    lives: list[Life]
    last_survivor: bool
    term: int
    premium_term: int
    deferral: int
    frequency: int
    issued: date
    yearly: timing.Period
    instalments: timing.Period

    @property
    def year(self) -> int:
        return floor(self.yearly.elapsed)

    @property
    def fraction(self) -> float:
        return self.yearly.elapsed - self.year

    @property
    def premium_frequency(self) -> int:
        return 1 if self.premium_term == 1 else self.frequency

    @property
    def premium_period(self) -> timing.Period:
        return self.yearly if self.premium_term == 1 else self.instalments

    @property
    def status(self) -> str:
        if self.year < 0:
            return "not_started"
        return "expired" if self.yearly.payments_made > self.term else "in_force"


def read_policy(
    cells: Cells, defaulted: list[str], config: Settings, tables: Mapping[str, Table]
) -> Policy:
    """Raises `Unsound` for a row that cannot be valued."""
    bases = config["bases"]
    require(cells.get("basis") or len(bases) == 1)
    name = cells.get("basis") or next(iter(bases))
    frequency = cells.get("frequency") or 1
    issued, yearly, instalments = _time(cells, frequency, config)
    lives = _lives(cells, issued, bases[name], config["portfolio"]["age_rule"], tables)
    for suffix in ("_2", "_3")[len(lives) - 1 :]:
        require(cells.get(f"sex{suffix}") is None or f"sex{suffix}" in defaulted)

    last_survivor = cells.get("joint_cover") == "last_survivor"
    require(len(lives) == 2 or not last_survivor)
    require((any if last_survivor else all)(life.alive for life in lives))
    longest = (max if last_survivor else min)(len(life.rates) for life in lives)
    product, term, deferral = PRODUCTS[cells["product"]], cells.get("term"), cells.get("deferral")
    whole_life = cells["product"] == "whole_life"
    for_life = (whole_life or product.annuity) and (term is None or term > longest - 2 * whole_life)
    require(for_life or (term and term <= longest and not whole_life))
    n, deferral = longest if for_life else cells["term"], deferral or 0
    m = cells.get("premium_term") or (max(deferral, 1) if product.annuity else n)
    if for_life and cells.get("premium_term") and m >= min(n, term or n):
        m = n
    require(m <= n and deferral < (n if product.annuity else 1))

    # Nobody may be alive beyond their table while the cover rests on them.
    t, living = floor(yearly.elapsed), [len(life.rates) for life in lives if life.alive]
    if for_life or (last_survivor and t < n):
        require(t < min(living))
    elif last_survivor and yearly.payments_made == n:
        require(n <= max(living))

    amount = float(cells["sum_insured"]) * policies(cells)
    require(amount <= LARGEST_AMOUNT)
    return Policy(
        name,
        bases[name],
        product,
        amount,
        1e-6 * policies(cells) * (round(cells["sum_insured"], 6) != cells["sum_insured"]),
        lives,
        last_survivor,
        n,
        0 if cells.get("paid_up") else m,
        deferral,
        frequency,
        issued,
        yearly,
        instalments,
    )


def policies(cells: Cells) -> float:
    return 1.0 if cells.get("count") is None else float(cells["count"])


def _time(cells: Cells, k: int, config: Settings) -> tuple[date, timing.Period, timing.Period]:
    today = date.fromisoformat(config["valuation_date"])
    paid = config["booking"]["due_today"] == "paid"
    duration = cells.get("duration")
    if issued := cells.get("issue_date"):
        yearly, instalments = (timing.period_by_date(issued, today, j, paid) for j in (1, k))
        require(duration is None or abs(yearly.elapsed - duration) < 1)
        return issued, yearly, instalments
    require(duration is not None)
    years = timing.snapped(cells["duration"], k)
    yearly, instalments = (timing.period_by_duration(years, j, paid) for j in (1, k))
    return timing.issue_date(years, today), yearly, instalments


def _lives(
    cells: Cells, issued: date, basis: Settings, age_rule: str, tables: Mapping[str, Table]
) -> list[Life]:
    lives: list[Life] = []
    for number, suffix in enumerate(("", "_2", "_3")):
        age, sex = cells.get(f"entry_age{suffix}"), cells.get(f"sex{suffix}")
        if born := cells.get(f"birth_date{suffix}"):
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
        rates = [scaled(q, basis["mortality_factor"]) for q in rates]
        lives.append(Life(age, rates, cells.get(f"alive{suffix}") is not False))
    return lives
