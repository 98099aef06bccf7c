"""Two runs of the project `months`, between which policies join, get a bonus, die and lapse."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

import lifereserve as lr

from . import months

FATES = {"stays": 0.4, "death": 0.25, "lapse": 0.12, "new": 0.15, "bonus": 0.08}
TREATIES = """
[treaties.risk]
retention = 60000
risk_premium = 0.9
[treaties.quota]
quota = 0.4
commission = 0.1
"""
ACCEPTED = [f"{check}=the book is made up" for check in ("change", "implausible", "premiums")]
Replacements = Sequence[tuple[str, str]]


def write(
    folder: Path,
    day: str = "2026-05-31",
    size: int = 300,
    first: Replacements = (),
    then: Replacements = (),
) -> Path:
    """Make both runs, and write `exits.csv` and `ledger.txt` beside their configuration.

    Its settings are changed `first` for both runs, and `then` for the second.
    """
    config, rng = months.write(folder, size), np.random.default_rng(size)
    config.write_text(config.read_text() + TREATIES)
    book = pd.read_csv(folder / "policies.csv").assign(branch="east")
    fate = pd.Series(rng.choice(list(FATES), size, p=list(FATES.values())))
    days = (pd.Timestamp(day) - months.TODAY).days
    later = _later(book, fate, days, rng)

    exits = book.assign(reason=fate).loc[fate.isin(["death", "lapse"]), ["policy_id", "reason"]]
    exits["date"] = _dates(rng.integers(-5, days + 5, len(exits)))
    exits.to_csv(folder / "exits.csv", index=False)
    (folder / "ledger.txt").write_text("investment_income = 250000\nexpenses = 90000\n")

    first = [("[portfolio]\n", '[portfolio]\ncarry = ["branch"]\n'), *first]
    for rows, date, replacements in (
        (book[fate != "new"], None, first),
        (later.drop(exits.index), day, then),
    ):
        rows.convert_dtypes().to_csv(folder / "policies.csv", index=False)
        for old, new in replacements:
            config.write_text(config.read_text().replace(old, new))
        outcome = lr.run(config, date, direct=True, accept=ACCEPTED)
        assert outcome.status == "published", outcome.figures()["failed_checks"]
    return config


def _dates(days_on: np.ndarray) -> pd.Index:
    return (months.TODAY + pd.to_timedelta(days_on, "D")).strftime("%Y-%m-%d")


def _later(
    book: pd.DataFrame, fate: pd.Series, days: int, rng: np.random.Generator
) -> pd.DataFrame:
    """Every row as it is at the end of the period."""
    later, new = book.copy(), fate.eq("new")
    later["duration"] = (book["duration"] + round(days / 30.4375) / 12).round(4)
    later["premium"] *= _level(later, days) / _level(book, 0)
    later["premium"] = later["premium"].round(6)
    later.loc[fate.eq("bonus"), "bonus"] = book["bonus"].fillna(0) + 500
    later.loc[new, ["duration", "alive", "alive_2"]] = None
    later.loc[new, "issue_date"] = _dates(rng.integers(-60, days + 1, new.sum()))
    return later


def _level(book: pd.DataFrame, days: int) -> pd.Series:
    """Each row's scheduled premium after so many days, or NaN in a year without one."""
    today, issued = months.TODAY + pd.Timedelta(days=days), pd.to_datetime(book["issue_date"])
    to_come = issued.dt.strftime("%m-%d").fillna("") > today.strftime("%m-%d")
    years = (today.year - issued.dt.year - to_come).fillna((book["duration"] + 1e-4) // 1)
    years = np.fmin(years, (book[["term", "premium_term"]].min(axis=1) - 1) // 12)
    stepped = years.map({0: 2, 1: 2, 2: 3, 3: np.nan}).where(years < 4, 1)
    staged = (1.05**years).where(book["product"] == "staged", 1)
    return stepped.where(book["product"] == "stepped", staged)
