"""How well model points stand for a book, beside k-means, and how long they take."""

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from scipy.cluster.vq import kmeans2, vq

import lifereserve as lr
from lifereserve.actuarial.model_points.targets import PRESENT_VALUES

from .books import BEST_ESTIMATE, SWISS, Rows, basis, book, project, with_settings
from .command import run

TERM = f"""\
portfolio.units.duration = "months"
portfolio.defaults = {{ product = "term", frequency = 12, sex = "M" }}
{SWISS}{basis()}
[curves.flat]
rate = 0.03
[best_estimate]
lapse = [0.20, 0.18, 0.16, 0.14, 0.12, 0.10, 0.08, 0.06, 0.04, 0.02]
commission = [1.0, 0.0]
expenses = {{ per_policy = 60, inflation = 0.01 }}
claims = "start_of_month"
"""
MIXED = f"{SWISS}{basis()}surrender_deduction = 0.05\n{BEST_ESTIMATE}"
PROFIT = 0.044
"""The net value of lifelib's cluster book, as a share of its outgo."""


def _grid(shifts: tuple[float, ...]) -> str:
    """The corners of the ranges. The run's own tests lie on their edges."""
    return "".join(
        f"[scenarios.s{k}]\nmortality = {q}\nlapse = {w}\ncurve_shift = {i}\n"
        for k, (q, w, i) in enumerate(product((0.8, 1.25), (0.5, 1.5), shifts))
    )


def _term_book(folder: Path) -> Path:
    """10,000 policies of the design of lifelib's cluster book, and as thinly profitable."""
    rng, size = np.random.default_rng(0), 10_000
    age, term = rng.integers(20, 60, size), rng.choice([10, 15, 20], size)
    insured = 1000.0 * rng.integers(10, 1001, size)
    columns = {"policy_id": np.arange(size), "entry_age": age, "term": term, "sum_insured": insured}
    columns["duration"] = rng.integers(1, 12 * term)
    premium = insured * lr.load_table("builtin:ch-1988-93-male").q[age + term // 2]
    value = lr.preview(project(folder, pa.table(columns | {"premium": premium}), TERM))
    outgo = (1 + PROFIT) * value[["pv_benefits", "pv_expenses"]].sum().sum()
    premium *= outgo / (value["pv_premiums"] - value["pv_commissions"]).sum()
    priced = pa.table(columns | {"premium": premium.round(2)})
    return project(folder, priced, TERM + _grid((-0.02, 0.02)))


def _estimates(stored: lr.Run) -> "pd.Series[float]":
    by_scenario = stored.table("scenarios").groupby("scenario")["best_estimate"].sum()
    return pd.Series({"": stored.figures()["best_estimate"], **by_scenario.to_dict()}, dtype=float)


def _by_k_means(config: Path, stored: lr.Run, points: int) -> lr.Run:
    """As lifelib does it: cluster the present values, and let the row nearest to each centre count
    for all of its cluster. The centres are found on at most 100,000 rows.
    """
    rows = stored.table("policy_reserves").query("status == 'in_force'")
    values = rows[list(PRESENT_VALUES)].to_numpy()
    centres, _ = kmeans2(values[:100_000], points, 30, minit="++", rng=np.random.default_rng(0))
    counts = np.bincount(vq(values, centres)[0], minlength=points)
    nearest = rows["input_row"].to_numpy()[vq(centres, values)[0]] - 2  # row 1 is the header
    by_row = pd.Series(counts).groupby(nearest).sum()
    given = pd.read_csv(config.with_name("policies.csv"), dtype=str).iloc[by_row.index]
    (folder := config.with_name("k-means")).mkdir()
    given.assign(count=by_row.to_numpy()).to_csv(folder / "policies.csv", index=False)
    (folder / config.name).write_text(config.read_text())
    return lr.open_run(run(folder / config.name, keep=True).figures["run_dir"])


def _errors(name: str, config: Path, points: int) -> Rows:
    fitted = with_settings(config, "fitted", f"[model_points]\npoints = {points}\n")
    stored = lr.open_run(run(fitted, keep=True).figures["run_dir"])
    figures, errors = stored.figures(), stored.table("model_point_errors")
    outgo, net = sum(figures[x] for x in PRESENT_VALUES[1:]), abs(figures["best_estimate"])
    ours = errors.query("measure == 'best_estimate' and not fitted")["error"]
    theirs = _estimates(_by_k_means(config, stored, points)) - _estimates(stored)
    bounds = f"{figures['model_point_bound'] / outgo:.4%}", "none"
    for method, error, bound in zip(("ours", "k-means"), (ours, theirs), bounds, strict=True):
        worst = error.abs().max()
        yield {
            "Book": name,
            "Method": method,
            "Points": f"{points:,}",
            "Worst scenario, of the outgo": f"{worst / outgo:.4%}",
            "Of the net value": f"{worst / net:.4%}",
            "Proven bound, of the outgo": bound,
        }


def errors_of_points(folder: Path, size: int) -> Rows:
    yield from _errors("10,000 term policies", _term_book(folder / "term"), 150)
    mixed = project(folder / "mixed", book(size // 10), MIXED + _grid((-0.01, 0.03)))
    yield from _errors(f"{size // 10:,} mixed policies", mixed, 500)
