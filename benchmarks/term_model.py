"""The design of lifelib's BasicTerm_ME on synthetic model points, rates and spots, three times."""

from pathlib import Path
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa
from heavylight import LightModel

from .books import Rows, agree, project, timed
from .command import in_turns

MONTHS = 241
LAPSE = np.array([0.10, 0.08, 0.06, 0.04, 0.02, 0.02])
RATES = 2e-4 * 1.08 ** np.arange(100)[:, None] * 1.1 ** np.arange(6) / 4
"""By attained age and policy year; the last year is ultimate."""
YEARS = np.arange(MONTHS) / 12
SPOTS = 0.005 + 0.001 * YEARS
DISCOUNT, MAINTENANCE = (1 + SPOTS) ** -YEARS, 5 * 1.01**YEARS
SETTINGS = f"""\
portfolio.units.duration = "months"
portfolio.defaults = {{ product = "term", frequency = 12 }}
tables.select = {{ source = "rates.csv", select_ages = "attained" }}
bases.main = {{ table = "select", interest = 0.02 }}
curves.spot.source = "spots.csv"
[best_estimate]
lapse = {LAPSE.tolist()}
commission = [1.0, 0.0]
expenses = {{ per_policy = 60, inflation = 0.01 }}
claims = "start_of_month"
"""
Points = dict[str, Any]


def model_points(size: int) -> Points:
    rng = np.random.default_rng(0)
    age, term = rng.integers(20, 60, size), rng.choice([10, 15, 20], size)
    insured = 1000 * rng.integers(10, 1001, size)
    return {
        "policy_id": np.arange(size),
        "entry_age": age,
        "term": term,
        "count": rng.integers(1, 101, size),
        "sum_insured": insured,
        "duration": rng.integers(1, 12 * term),
        "premium": (1.5 * insured * RATES[age + term // 2, -1]).round(2),
    }


def numpy_loop(points: Points) -> float:
    """Monthly rates are looked up, and policies are sorted so that matured ones drop off."""
    left = 12 * points["term"] - points["duration"]
    order = np.argsort(-left, kind="stable")
    age, month, alive, insured, premium = (
        points[name][order] for name in ("entry_age", "duration", "count", "sum_insured", "premium")
    )
    year = np.arange(MONTHS) // 12
    select = np.minimum(year, 5)
    dying = (1 - (1 - RATES[np.arange(60)[:, None] + year, select]) ** (1 / 12)).ravel()
    staying, kept = (1 - LAPSE[select]) ** (1 / 12), (year > 0) / 12
    alive, place, value = alive.astype(float), age * MONTHS + month, np.zeros(len(age))
    for j, n in enumerate(np.searchsorted(-left[order], -np.arange(left.max()))):
        k, q = month[:n] + j, dying[place[:n] + j]
        value[:n] += (
            DISCOUNT[j] * alive[:n] * (q * insured[:n] + MAINTENANCE[j] - kept[k] * premium[:n])
        )
        alive[:n] *= (1 - q) * staying[k]
    return float(value.sum())


class Term(LightModel):  # type: ignore[misc]
    def __init__(self, points: Points) -> None:
        self._points = points
        super().__init__(agg_function=None)

    def year(self, t: int) -> Any:
        return (self._points["duration"] + t) // 12

    def in_force(self, t: int) -> Any:
        if t == 0:
            return self._points["count"] * 1.0
        left = self.in_force(t - 1) - self.deaths(t - 1) - self.lapses(t - 1)
        return left * (self.year(t) < self._points["term"])

    def deaths(self, t: int) -> Any:
        q = RATES[self._points["entry_age"] + self.year(t), np.minimum(self.year(t), 5)]
        return self.in_force(t) * (1 - (1 - q) ** (1 / 12))

    def lapses(self, t: int) -> Any:
        rate = LAPSE[np.minimum(self.year(t), 5)]
        return (self.in_force(t) - self.deaths(t)) * (1 - (1 - rate) ** (1 / 12))

    def premiums(self, t: int) -> Any:
        return self.in_force(t) * self._points["premium"] / 12

    def outgo(self, t: int) -> Any:
        claims = self.deaths(t) * self._points["sum_insured"]
        return claims + self.in_force(t) * MAINTENANCE[t] + self.premiums(t) * (self.year(t) == 0)

    def value(self, t: int) -> Any:
        return (self.value(t - 1) if t else 0) + DISCOUNT[t] * (self.outgo(t) - self.premiums(t))


def in_heavylight(points: Points, batch: int = 50_000) -> float:
    """In batches, since it keeps every month of every point."""
    total = 0.0
    for first in range(0, len(points["term"]), batch):
        model = Term({name: cells[first : first + batch] for name, cells in points.items()})
        model.RunModel(MONTHS - 2)
        total += model.value(MONTHS - 2).sum()
        model.Clear()
    return total


def _write(path: Path, columns: Points) -> None:
    duckdb.from_arrow(pa.table(columns)).write_csv(str(path))


def beside_other_models(folder: Path, size: int) -> Rows:
    points = model_points(size // 10)
    by_year = {str(year): RATES[:, year] for year in range(6)}
    _write(folder / "rates.csv", {"age": np.arange(len(RATES))} | by_year)
    _write(folder / "spots.csv", {"maturity": YEARS[1:], "spot": SPOTS[1:]})
    (made,) = in_turns(folder, [project(folder, pa.table(points), SETTINGS)])
    ours = made.net
    results = {
        "lifereserve, a whole run less start-up": (ours, made.figures["best_estimate"]),
        "a bare NumPy loop": timed(lambda: numpy_loop(points), 3),
        "heavylight": timed(lambda: in_heavylight(points)),
    }
    for name, (seconds, total) in results.items():
        agree(made.figures["best_estimate"], total, 1e-9, f"the best estimate of {name}")
        yield {
            "Model": name,
            "Points": f"{size // 10:,}",
            "Seconds": f"{seconds:.1f}",
            "Ratio": f"{seconds / ours:.1f}",
        }
