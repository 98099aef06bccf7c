"""Finding runs in a store."""

import logging
from collections.abc import Iterable, Mapping
from html import escape
from pathlib import Path
from typing import Any, Literal, NamedTuple

from ..readers.errors import InputError
from ..readers.settings.project import Inputs, Project
from . import dictionary, log, manifest
from .acceptance import Accept, Acceptance
from .fingerprint import fingerprint
from .history import previous
from .layout import clear_abandoned, sha256
from .official import Standing, store_of

SHORT = 10
"""How much of the fingerprint a run's id shows."""


class Outcome(NamedTuple):
    """What came of asking for a valuation."""

    status: Literal["published", "reused", "failed"]
    run_dir: Path

    def figures(self) -> dict[str, Any]:
        """The run in one JSON object."""
        return figures_of(as_it_stands(self.run_dir), *self)

    def _repr_html_(self) -> str:
        return as_html(self.figures())


def as_it_stands(run_dir: Path) -> manifest.Manifest:
    """A run's manifest, with the runs that are now the official and the fixed one of its date."""
    run = manifest.read(run_dir)
    standing, day = Standing(store_of(run_dir)), run["valuation_date"]
    fixed = standing.fixed.get(day, [None])[0]
    return run | {"official_run": standing.official(day), "fixed_run": fixed}


def figures_of(run: manifest.Manifest, status: str, run_dir: Path) -> dict[str, Any]:
    return {
        "run_id": run["run_id"],
        "run_dir": str(run_dir.absolute()),
        "status": status,
        "valuation_date": run["valuation_date"],
        **run["totals"],
        "warnings": run["warnings"],
        "failed_checks": manifest.failed(run),
        "previous_run": (run["previous_run"] or {}).get("run_id"),
        "official_run": run["official_run"],
        "accepted": run["accepted"],
        "accepted_checks": manifest.accepted(run),
    }


def as_html(figures: Mapping[str, Any]) -> str:
    """A run's headline figures as a small table, for a notebook."""
    rows = [(name, figures[name]) for name in ("run_id", "status", "valuation_date")]
    rows.append(("policies", f"{round(figures['policies'], 2):,}"))
    headlines = "sum_insured", *dictionary.labels("headlines"), "risk_margin"
    rows += [(name, f"{figures[name]:,.2f}") for name in headlines if name in figures]
    rows += [("official_run", figures["official_run"])] if figures["official_run"] else []
    rows += [("accepted", figures["accepted"])] if figures["accepted"] else []
    rows += [("warning", text) for text in figures["warnings"]]
    rows += [("failed", check["description"]) for check in figures["failed_checks"]]
    cells = (f"<tr><th>{name}</th><td>{escape(text)}</td></tr>" for name, text in rows)
    return f"<table>{''.join(cells)}</table>"


class ValidationFailed(Exception):
    """Ends a flow run as failed. The evidence is in `outcome.run_dir`."""

    def __init__(self, outcome: Outcome) -> None:
        super().__init__(outcome)
        self.outcome = outcome

    def __str__(self) -> str:
        checks = [check["description"] for check in self.outcome.figures()["failed_checks"]]
        return f"{name_failed(checks)} The evidence is in {self.outcome.run_dir}"


def name_failed(descriptions: Iterable[str]) -> str:
    return "Failed checks: " + " ".join(descriptions)


def hashes_of(inputs: Inputs) -> dict[str, dict[str, str]]:
    roles = vars(inputs).items()
    return {role: {name: sha256(path) for name, path in files.items()} for role, files in roles}


def reusable(project: Project, accept: Accept = None) -> Outcome | None:
    """An intact published run with the same inputs, settings, code and previous run.

    It is the signed one if that will do, and never a withdrawn one.
    A query must have been run. Any reasons to `accept` must be those that the run has recorded.
    """
    store, config, inputs = project.store, project.config, project.inputs
    reasons = Acceptance.of(accept, inputs.checks).text
    clear_abandoned(store)
    if not inputs.portfolio or not any(store.glob(f"runs/{config.day}_*")):
        return None
    try:
        hashes = hashes_of(inputs)
    except OSError:
        return None  # the run itself will say which file
    wanted, before = fingerprint(config, hashes), previous(store, config.day, project.path.name)
    standing = Standing(store)
    same_day = standing.latest_first(path.name for path in store.glob(f"runs/{config.day}_*"))
    for run_id in sorted(same_day, key=lambda run_id: run_id != standing.official(config.day)):
        run_dir = store / "runs" / run_id
        if run_id.endswith(wanted[:SHORT]) and not any(manifest.damage(run_dir)):
            run = manifest.read(run_dir)
            same = (run["fingerprint"], run["status"]) == (wanted, "published")
            if same and run["previous_run"] == before and reasons in (None, run["accepted"]):
                if run_id != same_day[0]:
                    _bring_forward(store, run_id)
                return Outcome("reused", run_dir)
    return None


def _bring_forward(store: Path, run_id: str) -> None:
    """Record a reuse, so that the run goes before those that were made since."""
    try:
        log.append(store, "reused", run_id)
    except OSError as error:
        logging.getLogger("lifereserve").warning(
            "%s cannot be written (%s), so a later run of this date is still used in place of "
            "this one",
            store / log.NAME,
            error.strerror,
        )


def list_runs(store: Path) -> list[tuple[Path, manifest.Manifest | None]]:
    """Every run, published or failed, oldest first. A damaged one has no manifest."""
    if not store.is_dir():
        raise InputError(f"{store}: no such folder; give the `store` of a configuration")
    folders = [path for kind in ("runs", "failed") for path in store.glob(f"{kind}/*/")]
    if not folders and any(store.glob("*.toml")):
        raise InputError(f"{store}: this is a project, not a store; try {store / 'store'}")
    runs: list[tuple[Path, manifest.Manifest | None]] = []
    for run_dir in sorted(folders, key=lambda path: path.name.split("_")[1:]):
        try:
            runs.append((run_dir, manifest.read_if_intact(run_dir)))
        except InputError:
            runs.append((run_dir, None))
    return runs
