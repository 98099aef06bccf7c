"""Seeded synthetic books, for the demo, the tests and the benchmarks. No policy here is real."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

MIX = {"endowment": 0.5, "term": 0.2, "whole_life": 0.12, "annuity": 0.1, "pure_endowment": 0.08}
VALUATION_DATE = np.datetime64("2025-12-31")


def synthetic_book(
    size: int,
    seed: int,
    *,
    bases: Sequence[str] = (),
    mix: Mapping[str, float] = MIX,
    end_age: int = 85,
    joint: float = 0.0,
    extras: bool = False,
    first_id: int = 1,
) -> dict[str, NDArray[Any]]:
    """A portfolio's columns, with empty cells masked, as it stands at the end of 2025.

    Terms end by `end_age`, and nobody is over 95. `joint` is the share of policies on several
    lives. `extras` adds instalments, paid-up, back-dated, expired and future policies.
    """
    rng = np.random.RandomState(seed)  # its stream is the same in every NumPy release

    def where(condition: NDArray[Any], values: Any) -> NDArray[Any]:
        return np.ma.masked_array(np.broadcast_to(values, size), ~condition)

    def chance(share: float) -> NDArray[Any]:
        return rng.random_sample(size) < share

    product = rng.choice(list(mix), size, p=list(mix.values()))
    annuity = product == "annuity"
    for_life = annuity | (product == "whole_life")
    age = rng.randint(20, min(61, end_age - 9), size)
    ages = [np.clip(age + rng.randint(-12, 13, size), 18, min(60, end_age - 10)) for _ in range(2)]
    second = chance(joint)
    third = second & chance(0.15)
    oldest = np.max([age, second * ages[0], third * ages[1]], axis=0)
    term = rng.randint(10, np.minimum(end_age - oldest, 50) + 1)
    limited, single = chance(0.15) & ~annuity, chance(0.08)
    premium_term = np.where(single, 1, 5 * rng.randint(1, term // 5 + 1))
    years = np.where(for_life, np.minimum(95 - oldest, 45), term)
    elapsed = rng.random_sample(size) * years
    if extras:
        elapsed = np.select([chance(0.005), chance(0.01) & ~for_life], [-0.2, years + 0.5], elapsed)

    book = {
        "policy_id": np.strings.add(
            "P", np.strings.zfill((first_id + np.arange(size)).astype("U10"), 8)
        ),
        "product": product,
        **({"basis": rng.choice(bases, size)} if bases else {}),
        "sex": rng.choice(["M", "F"], size),
        "entry_age": age,
        "issue_date": VALUATION_DATE - (elapsed * 365).astype(int),
        "term": where(~for_life, term),
        "premium_term": where(limited | single, premium_term),
        "deferral": where(annuity, 65 - age),
        "sum_insured": np.round(np.exp(rng.normal(6.7, 0.7, size))).astype(int)
        * np.where(annuity, 10, 100),
    }
    if joint:
        for life, present, life_age in (("_2", second, ages[0]), ("_3", third, ages[1])):
            book[f"entry_age{life}"] = where(present, life_age)
            book[f"sex{life}"] = where(present, rng.choice(["M", "F"], size))
        last_survivor = second & ~third & for_life
        book["joint_cover"] = where(last_survivor, "last_survivor")
        book["alive"] = where(last_survivor & chance(0.2), "no")
    if extras:
        book["frequency"] = rng.choice([1, 2, 4, 12], size, p=[0.7, 0.05, 0.05, 0.2])
        book["paid_up"] = where(chance(0.03) & (elapsed > 3), "yes")
        book["backdated_years"] = where(chance(0.01) & (elapsed > 3), rng.choice([-1, 1, 2], size))
    return book


def with_real_contracts(
    book: Mapping[str, NDArray[Any]], seed: int, tariff: tuple[str, str] | None = None
) -> dict[str, NDArray[Any]]:
    """A book in which some policies become a `mortgage` cover or a guaranteed `pension`.

    A third of the pensions have a spouse, and some policies are rated or have a bonus. With a
    `tariff`, the policies on its first basis that were issued before 2005 move to its second.
    `seed` must not be the book's, whose draws it would repeat.
    """
    rng, book = np.random.RandomState(seed), dict(book)
    size = len(book["product"])

    def some(chosen: NDArray[Any], share: float) -> NDArray[Any]:
        return np.asarray(chosen & (rng.random_sample(size) < share))

    def given(name: str) -> NDArray[Any]:
        return ~np.ma.getmaskarray(book[name]) if name in book else np.zeros(size, dtype=bool)

    product, age = book["product"], book["entry_age"]
    mortgage, pension = (
        some(product == "term", 0.4),
        some((product == "annuity") & ~given("entry_age_2"), 0.6),
    )
    book["product"] = np.select([mortgage, pension], ["mortgage", "pension"], product)
    spouse, sex = some(pension, 0.35), np.where(book["sex"] == "M", "F", "M")
    for name, of_spouse in (
        ("entry_age_2", np.clip(age + rng.randint(-4, 5, size), 18, 60)),
        ("sex_2", sex),
    ):
        values = np.where(spouse, of_spouse, np.ma.getdata(book.get(name, of_spouse)))
        book[name] = np.ma.masked_array(values, ~(spouse | given(name)))
    book["guarantee"] = np.ma.masked_array(rng.choice([5, 10], size), ~pension)
    book["reversion"] = np.ma.masked_array(np.full(size, 0.6), ~spouse)
    rated = some((product == "term") | (product == "whole_life"), 0.05)
    book["extra_mortality"] = np.ma.masked_array(rng.choice([0.5, 1.0], size), ~rated)
    years = (VALUATION_DATE - book["issue_date"]).astype(int).clip(min=0) // 365
    book["bonus"] = np.ma.masked_array(
        book["sum_insured"] * years // 200, ~some(product == "endowment", 0.5)
    )
    if tariff:
        old = (book["basis"] == tariff[0]) & (book["issue_date"] < np.datetime64("2005-01-01"))
        book["basis"] = np.where(old, tariff[1], book["basis"])
    return book
