"""Two month-ends of a synthetic book, with the month's exits and an extract that went wrong."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .synthetic import VALUATION_DATE, synthetic_book

Book = dict[str, NDArray[Any]]
SIZE, NEW = 5_000, 24


def two_months(seed: int = 2026) -> tuple[Book, Book, Book]:
    """The extracts of December 2025 and of January 2026, and January's exits."""
    rng = np.random.RandomState(seed)
    book = synthetic_book(SIZE + NEW, seed + 1)
    book["frequency"] = rng.choice([1, 12], SIZE + NEW, p=[0.6, 0.4])
    book["branch"] = rng.choice(["east", "north", "south"], SIZE + NEW)
    book["issue_date"][SIZE:] = VALUATION_DATE + rng.randint(1, 31, NEW)
    book["issue_date"] -= book["issue_date"] == VALUATION_DATE
    years = (VALUATION_DATE - book["issue_date"]).astype(int) / 365.25
    old, age = np.arange(SIZE + NEW) < SIZE, book["entry_age"] + years
    matured = np.ma.filled(years + 31.5 / 365.25 > book["term"], False)
    died = old & ~matured & (rng.random_sample(len(old)) < 4e-5 * 1.09**age / 12)
    lapsed = old & ~matured & ~died & (age < 60) & (rng.random_sample(len(old)) < 0.004)
    gone = matured | died | lapsed
    later = {name: column[~gone] for name, column in book.items()}
    raised = (rng.random_sample(len(later["sex"])) < 0.005) & (later["product"] == "endowment")
    later["sum_insured"] = later["sum_insured"] + raised * (later["sum_insured"] // 20)
    exits = {
        "policy": book["policy_id"][died | lapsed],
        "date": VALUATION_DATE + rng.randint(1, 32, (died | lapsed).sum()),
        "reason": np.where(died, "death", "surrender")[died | lapsed],
    }
    return {name: column[old] for name, column in book.items()}, later, exits


def as_csv(book: Mapping[str, NDArray[Any]]) -> bytes:
    columns = [np.ma.filled(values.astype(str), "").tolist() for values in book.values()]
    return "".join(f"{','.join(row)}\n" for row in (book, *zip(*columns, strict=True))).encode()
