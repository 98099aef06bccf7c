"""A store's published runs before a date."""

import os
import re
from collections.abc import Iterator
from datetime import date, timedelta
from itertools import groupby, islice
from pathlib import Path
from typing import Any

from ..readers.errors import InputError
from . import dictionary, manifest
from .official import Standing

MOST_DATES = 120
RUN_ID = re.compile(r"\d{4}-\d\d-\d\d_\d{8}T\d+_[0-9a-f]+")


class UnreadableRun(Exception):
    """A run cannot be trusted. The text says why, and what would mend its files."""

    @classmethod
    def of(cls, name: str, error: BaseException | None = None) -> "UnreadableRun":
        """The file `name` is not as it was written, or opening it gave `error`."""
        if isinstance(error, FileNotFoundError | NotADirectoryError):
            return cls(f"its {name} is missing. Restore the run from a backup")
        if isinstance(error, OSError):
            return cls(f"its {name} cannot be opened ({error.strerror}). Make it readable")
        return cls(f"its {name} is damaged or was edited. Restore the run from a backup")


def sealed_manifest(run_dir: Path, seal: str | None = None) -> manifest.Manifest:
    """A run's manifest, if it is as it was written, and has the `seal` that it is known by."""
    try:
        run = manifest.read(run_dir)
    except manifest.NewerFormat:
        raise UnreadableRun("a newer lifereserve wrote it. Upgrade lifereserve") from None
    except InputError as error:
        raise UnreadableRun.of(manifest.NAME, error.__cause__) from None
    if seal not in (None, run["seal"]):
        raise UnreadableRun.of(manifest.NAME)
    return run


def earlier(
    store: Path, day: date, config_name: str | None
) -> Iterator[tuple[Path, manifest.Manifest | None]]:
    """The run that stands for each earlier date, latest first. An unreadable one has no manifest.

    Unless a signature fixes it, it is the last that was published or reused. Where several
    configurations share a store, a run of the same file then goes before the others.
    An unreadable run may be of any file, so no older run stands in for it.
    """
    standing = Standing(store)
    run_ids = [path.name for path in _published(store)]
    run_ids += [run_id for run_id, _ in standing.fixed.values()]
    before = [run_id for run_id in standing.latest_first(run_ids) if run_id[:10] < str(day)]
    for its_date, same_day in groupby(before, lambda run_id: run_id[:10]):
        of_other_files, (fixed, seal) = [], standing.fixed.get(its_date, (None, None))
        for run_id in [fixed] if fixed else same_day:
            run_dir = store / "runs" / run_id
            try:
                run = sealed_manifest(run_dir, seal)
            except UnreadableRun:
                yield run_dir, None
                break
            if any(s["role"] == "config" and s["name"] == config_name for s in run["inputs"]):
                yield run_dir, run
                break
            of_other_files.append((run_dir, run))
        else:
            yield of_other_files[0]


def _published(store: Path) -> list[Path]:
    """Whatever has a run's name or a manifest. Other programs leave folders here too."""
    try:
        paths = list((store / "runs").iterdir())
    except (FileNotFoundError, NotADirectoryError):
        return []
    except OSError as error:
        raise InputError(
            f"{store / 'runs'}: {error.strerror}; make the folder readable, so that the previous "
            "run can be found"
        ) from None
    return [
        path
        for path in paths
        if RUN_ID.fullmatch(path.name) or os.path.exists(path / manifest.NAME)  # noqa: PTH110
    ]


def previous(store: Path, day: date, config_name: str) -> dict[str, str] | None:
    """What identifies the run that one for `day` is to be compared with, readable or not."""
    for run_dir, run in earlier(store, day, config_name):
        return {
            "run_id": run_dir.name,
            "valuation_date": run["valuation_date"] if run else run_dir.name[:10],
            "seal": run["seal"] if run else "",
        }
    return None


def far_later(store: Path, day: date) -> str | None:
    """The store's last date, if that is most of a year after a `day` that it has no run for."""
    run_ids = Standing(store).latest_first(path.name for path in store.glob("runs/[12]*/"))
    dates = {run_id[:10] for run_id in run_ids}
    last = max(dates, default="")
    return last if str(day) not in dates and last > str(day + timedelta(300)) else None


def history(store: Path, day: date, config_name: str) -> list[dict[str, Any]]:
    """The earlier dates' headline figures, oldest first, without dates whose run is unreadable."""
    runs = islice(earlier(store, day, config_name), MOST_DATES)
    return [line(run) for _, run in runs if run][::-1]


def line(run: manifest.Manifest) -> dict[str, Any]:
    names = "policies", "sum_insured", *dictionary.labels("headlines"), "risk_margin"
    figures = {name: run["totals"].get(name) for name in names}
    return {"valuation_date": run["valuation_date"], "run_id": run["run_id"], **figures}
