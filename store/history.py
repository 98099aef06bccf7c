"""A store's published runs before a date."""

from collections.abc import Iterator
from datetime import date, timedelta
from itertools import groupby, islice
from pathlib import Path
from typing import Any

from ..readers.errors import InputError
from . import manifest

MOST_DATES = 120
FIGURES = ("policies", "sum_insured", "reserve_exact", "reserve_booked", "best_estimate")


def earlier(store: Path, day: date, config_name: str) -> Iterator[tuple[Path, manifest.Manifest]]:
    """The last published run of each earlier date, latest first.

    Where several configurations share a store, a run of the same file goes before the others.
    """
    folders = sorted((p for p in store.glob("runs/*/") if p.name[:10] < str(day)), reverse=True)
    for _, same_day in groupby(folders, lambda path: path.name[:10]):
        found = None
        for run_dir in same_day:
            try:
                run = manifest.read(run_dir)
                ours = any(
                    s["role"] == "config" and s["name"] == config_name for s in run["inputs"]
                )
                line(run)
            except (InputError, KeyError, TypeError):
                continue  # `runs` lists it as damaged
            if ours or not found:
                found = run_dir, run
            if ours:
                break
        if found:
            yield found


def previous(store: Path, day: date, config_name: str) -> dict[str, str] | None:
    """What identifies the run that one for `day` is compared with."""
    for run_dir, run in earlier(store, day, config_name):
        return {
            "run_id": run_dir.name,
            "valuation_date": run["valuation_date"],
            "seal": run.get("seal", ""),
        }
    return None


def far_later(store: Path, day: date) -> str | None:
    """The store's last date, if that is most of a year after a `day` that it has no run for."""
    dates = {path.name[:10] for path in store.glob("runs/[12]*/")}
    last = max(dates, default="")
    return last if str(day) not in dates and last > str(day + timedelta(300)) else None


def history(store: Path, day: date, config_name: str) -> list[dict[str, Any]]:
    """The earlier dates' headline figures, oldest first."""
    return [line(run) for _, run in islice(earlier(store, day, config_name), MOST_DATES)][::-1]


def line(run: manifest.Manifest) -> dict[str, Any]:
    figures = {name: run["totals"].get(name) for name in FIGURES}
    return {"valuation_date": run["valuation_date"], "run_id": run["run_id"], **figures}
