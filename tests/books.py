"""Tables and seeded synthetic books that many tests share."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from lifereserve.actuarial.basis import Basis, Expenses
from lifereserve.actuarial.book import Book
from lifereserve.actuarial.contracts import ABSENT, Contracts
from lifereserve.actuarial.laws import Makeham
from lifereserve.actuarial.mortality import MortalityTable
from lifereserve.actuarial.products import PRODUCTS
from lifereserve.readers.tables import load_table

ROOT = Path(__file__).parents[1]


def sample(name):
    """A public sample file kept beside the checkout; the test is skipped without it."""
    path = ROOT.parent / "shared" / "samples" / name
    if not path.exists():
        pytest.skip("the public sample files are not here")
    return path


def swiss(interest=0.025, **settings):
    """Swiss males 1939/44, the basis of the F-method paper."""
    return Basis(load_table("builtin:ch-1939-44-male"), interest, **settings)


def random_table(rng):
    """A Makeham table, with infant mortality and rough edges half of the time."""
    law = Makeham(rng.uniform(0, 2e-3), 10 ** rng.uniform(-5.5, -4), rng.uniform(1.08, 1.12))
    q = law.table("law").q[: rng.integers(100, 116)].copy()
    if rng.random() < 0.5:
        q[:4] += [0.05, 0.01, 0.004, 0.002]
        q *= rng.uniform(0.8, 1.2, len(q))
    return MortalityTable.from_rates("random", 0, np.minimum(q, 0.9))


def random_basis(rng, expenses=False):
    return Basis(
        {"M": random_table(rng), "F": random_table(rng)},
        interest=float(rng.choice([-0.01, 0.0, 0.0025, 0.025, 0.06, 0.12])),
        mortality_factor=float(rng.choice([1, 0.6, 1.5])),
        expenses=Expenses(0.03, 0.02, 0.05, 0.002, 0.001, 10) if expenses else None,
        fractional=str(rng.choice(["uniform_deaths", "woolhouse"])),
        death_benefit=str(rng.choice(["end_of_year", "immediate"])),
    )


def random_contracts(rng, basis, size=300, frequencies=(1, 1, 2, 4, 12)):
    """Every product, premium pattern and kind of joint cover."""
    product = rng.choice(list(PRODUCTS), size)
    lives = rng.choice([1, 1, 1, 2, 2, 3], size)
    ages = [np.where(lives > k, rng.integers(0, 66, size), ABSENT) for k in range(3)]
    last_survivor = (lives == 2) & (rng.random(size) < 0.5)
    dead = np.where(last_survivor, rng.integers(0, 4, size), 3)
    for_life = (product == "whole_life") | ((product == "annuity") & (rng.random(size) < 0.5))
    contracts = Contracts.of(
        basis,
        product,
        *ages,
        term=np.where(for_life, ABSENT, rng.integers(1, 86 - np.max(ages, axis=0))),
        frequency=rng.choice(frequencies, size),
        backdated_years=rng.choice([0, 0, 0, 0, 0, 0, 2, -1], size),
        last_survivor=last_survivor,
        sexes=tuple(rng.choice(["M", "F"], (3, size))),
        alive=(dead != 0, dead != 1),
    )
    n = contracts.term
    premium_term = np.choose(rng.integers(0, 4, size), [n, n, rng.integers(0, n + 1), 1 + 0 * n])
    deferral = (product == "annuity") * rng.integers(0, np.minimum(n, 30))
    return replace(contracts, premium_months=12 * premium_term, deferral_months=12 * deferral)


def random_book(rng, basis, size=300, oldest=200):
    """One policy on each random contract, some of them on an anniversary."""
    contracts = random_contracts(rng, basis, size)
    horizon = basis.horizon(contracts.entry_age, contracts.sex)
    living = np.where(contracts.alive & (horizon > 0), horizon, 999).min(axis=0)
    duration = rng.uniform(0, np.minimum(np.minimum(contracts.term, living), oldest))
    duration = np.where(rng.random(size) < 0.3, np.floor(duration), duration)
    return Book.of(contracts, duration, np.round(10 ** rng.uniform(3, 6, size)))
