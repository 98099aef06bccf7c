"""Finding runs in a store."""

from collections.abc import Iterable, Mapping
from html import escape
from pathlib import Path
from typing import Any, Literal, NamedTuple

from ..readers.errors import InputError
from ..readers.settings.project import Inputs, Project
from . import dictionary, manifest
from .fingerprint import fingerprint
from .history import previous
from .layout import clear_abandoned, sha256

SHORT = 10
"""How much of the fingerprint a run's id shows."""


class Outcome(NamedTuple):
    """What came of asking for a valuation."""

    status: Literal["published", "reused", "failed"]
    run_dir: Path

    def figures(self) -> dict[str, Any]:
        """The run in one JSON object."""
        return figures_of(manifest.read(self.run_dir), *self)

    def _repr_html_(self) -> str:
        return as_html(self.figures())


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
        "accepted": run["accepted"],
        "accepted_checks": manifest.accepted(run),
    }


def as_html(figures: Mapping[str, Any]) -> str:
    """A run's headline figures as a small table, for a notebook."""
    rows = [(name, figures[name]) for name in ("run_id", "status", "valuation_date")]
    rows.append(("policies", f"{figures['policies']:,}"))
    headlines = "sum_insured", *dictionary.labels("headlines")
    rows += [(name, f"{figures[name]:,.2f}") for name in headlines if name in figures]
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


def reusable(project: Project, accept: str | None = None) -> Outcome | None:
    """The newest intact published run with the same inputs, settings, code and previous run.

    A query must have been run. A reason to `accept` must be the one that the run has recorded.
    """
    store, config, inputs = project.store, project.config, project.inputs
    clear_abandoned(store)
    if not inputs.portfolio or not any(store.glob(f"runs/{config.day}_*")):
        return None
    try:
        hashes = hashes_of(inputs)
    except OSError:
        return None  # the run itself will say which file
    wanted, before = fingerprint(config, hashes), previous(store, config.day, project.path.name)
    for run_dir in sorted(store.glob(f"runs/*_{wanted[:SHORT]}"), reverse=True):
        if not any(manifest.damage(run_dir)):
            run = manifest.read(run_dir)
            same = (run["fingerprint"], run["status"]) == (wanted, "published")
            if same and run["previous_run"] == before and accept in (None, run["accepted"]):
                return Outcome("reused", run_dir)
    return None


def list_runs(store: Path) -> list[tuple[Path, manifest.Manifest | None]]:
    """Every run, published or failed, oldest first. An unreadable one has no manifest."""
    if not store.is_dir():
        raise InputError(f"{store}: no such folder; give the `store` of a configuration")
    folders = [path for kind in ("runs", "failed") for path in store.glob(f"{kind}/*/")]
    if not folders and any(store.glob("*.toml")):
        raise InputError(f"{store}: this is a project, not a store; try {store / 'store'}")
    runs: list[tuple[Path, manifest.Manifest | None]] = []
    for run_dir in sorted(folders, key=lambda path: path.name.split("_")[1:]):
        try:
            runs.append((run_dir, manifest.read(run_dir)))
        except InputError:
            runs.append((run_dir, None))
    return runs
