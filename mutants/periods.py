"""Two runs of a synthetic book, between which policies join, change and leave in every way."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

import lifereserve as lr
from lifereserve.data.synthetic import VALUATION_DATE

from . import books

FATES = {
    "stays": 0.2,
    "death": 0.17,
    "lapse": 0.12,
    "maturity": 0.02,
    "other": 0.03,
    "vanishes": 0.03,
    "new": 0.14,
    "taken over": 0.04,
    "bonus": 0.07,
    "paid up": 0.05,
    "raised": 0.05,
    "first death": 0.08,
}
EXITS = ["death", "lapse", "maturity", "other"]
CHANGES = [
    ("CHF = 1.0712", "CHF = 1.1"),
    ("interest = 0.015", "interest = 0.0125"),
    ("quota = 0.4", "quota = 0.5"),
]
Replacements = Sequence[tuple[str, str]]


def write(
    folder: Path,
    name: str = "balance",
    day: str = "2026-06-30",
    size: int = 600,
    first: Replacements = (),
    then: Replacements = CHANGES,
) -> Path:
    """Run one of `books` twice, and write `exits.csv` and `ledger.txt` beside its configuration.

    Its settings are changed `first` for both runs, and `then` for the second.
    """
    config, rng = books.write(folder, name, size), np.random.default_rng(size)
    book = pd.read_csv(folder / "policies.csv", dtype=str)
    fate = pd.Series(rng.choice(list(FATES), size, p=list(FATES.values())))
    fate = _with_rare_deaths(book, fate)
    days = (pd.Timestamp(day) - pd.Timestamp(VALUATION_DATE)).days
    later = _later(book, fate, days, rng)

    bereaved = later["alive"].eq("no") & book["alive"].ne("no")
    exits = book.loc[fate.isin(EXITS) | bereaved, ["policy_id"]]
    exits.loc[size], exits.loc[size + 1] = "came", "went"
    exits["reason"] = fate[fate.isin(EXITS)].reindex(exits.index, fill_value="death")
    # Some are reported late or early, and some fall on the second date.
    after = np.where(rng.random(len(exits)) < 0.2, days, rng.integers(-9, days + 5, len(exits)))
    exits["date"] = _dates(after)
    exits["amount"] = rng.uniform(0, 50_000, len(exits)).round(2)
    exits.loc[rng.random(len(exits)) < 0.75, "amount"] = None
    exits.to_csv(folder / "exits.csv", index=False)
    (folder / "ledger.txt").write_text("investment_income = 250000\nexpenses = 90000\n")

    first = [("life_shocks = true", ""), *first]
    for rows, date, replacements, accept in (
        (book[~fate.isin(["new", "taken over"])], None, first, None),
        (later[~fate.isin([*EXITS, "vanishes"])], day, then, "change=a third of the book leaves"),
    ):
        rows.to_csv(folder / "policies.csv", index=False)
        for old, new in replacements:
            config.write_text(config.read_text().replace(old, new))
        outcome = lr.run(config, date, direct=True, accept=accept)
        assert outcome.status == "published", outcome.figures()["failed_checks"]
    return config


def _with_rare_deaths(book: pd.DataFrame, fate: pd.Series) -> pd.Series:
    """Chance alone may bring no death within a guarantee, and none that leaves a policy going.

    The book's guarantees are lengthened, since few of them would still be running.
    """
    if "duration" in book:
        years = book["duration"].astype(float)
    else:
        issued = pd.to_datetime(book["issue_date"], errors="coerce")
        years = (pd.Timestamp(VALUATION_DATE) - issued).dt.days / 365.25
    in_payment = years - book["deferral"].astype(float).fillna(0)
    guaranteed = in_payment.between(0, 20) & book["guarantee"].notna()
    book.loc[guaranteed, "guarantee"] = "22"
    fate = fate.mask(guaranteed & (guaranteed.cumsum() % 3 > 0), "death")
    return fate.mask(_goes_on(book) & (_goes_on(book).cumsum() % 3 == 1), "first death")


def _goes_on(book: pd.DataFrame) -> pd.Series:
    """The policies that outlive their first life."""
    return book["joint_cover"].eq("last_survivor") | book["reversion"].notna()


def _dates(days_on: np.ndarray) -> pd.Index:
    return (pd.Timestamp(VALUATION_DATE) + pd.to_timedelta(days_on, "D")).strftime("%Y-%m-%d")


def _later(
    book: pd.DataFrame, fate: pd.Series, days: int, rng: np.random.Generator
) -> pd.DataFrame:
    """Every row as it is at the end of the period."""
    later, new = book.copy(), fate.eq("new")
    issued = rng.integers(-60, days + 1, new.sum())
    if "duration" in book:
        later["duration"] = (book["duration"].astype(float) + days / 365.25).round(4)
        later.loc[new, "duration"] = ((days - issued) / 365.25).round(4)
    else:
        later.loc[new, "issue_date"] = _dates(issued)
    if "birth_date" in book:
        later.loc[new, "birth_date"] = None
        later.loc[new, "entry_age"] = later["entry_age"].fillna("40")

    declared = fate.eq("bonus") | (fate.eq("raised") & (book.index % 2 == 0))
    later["bonus"] = book["bonus"].astype(float).fillna(0) + 500 * declared
    later.loc[~declared, "bonus"] = book["bonus"].astype(float)
    later["sum_insured"] = book["sum_insured"].astype(float) + 1000 * fate.eq("raised")
    later.loc[fate.eq("paid up"), "paid_up"] = "yes"
    later.loc[_goes_on(book) & (new | fate.eq("first death")), "alive"] = "no"
    return later
