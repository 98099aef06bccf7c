"""Finding runs in a store."""

from collections.abc import Iterable, Mapping
from html import escape
from pathlib import Path
from typing import Any, Literal, NamedTuple

from ..readers.errors import InputError
from ..readers.settings.project import Project
from . import manifest
from .fingerprint import fingerprint
from .layout import clear_abandoned, sha256

SHORT = 10
"""How much of the fingerprint a run's id shows."""
HEADLINES = ("sum_insured", "reserve_exact", "reserve_booked", "best_estimate")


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
        "failed_checks": [check for check in run["checks"] if check["success"] is False],
    }


def as_html(figures: Mapping[str, Any]) -> str:
    """A run's headline figures as a small table, for a notebook."""
    rows = [(name, figures[name]) for name in ("run_id", "status", "valuation_date")]
    rows.append(("policies", f"{figures['policies']:,}"))
    rows += [(name, f"{figures[name]:,.2f}") for name in HEADLINES if name in figures]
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


def reusable(project: Project) -> Outcome | None:
    """The newest intact published run with the same inputs, settings and code."""
    store, config, inputs = project.store, project.config, project.inputs
    clear_abandoned(store)
    if not any(store.glob(f"runs/{config.day}_*")):
        return None
    try:
        hashes = {
            role: {name: sha256(path) for name, path in files.items()}
            for role, files in vars(inputs).items()
        }
    except OSError:
        return None  # the run itself will say which file
    wanted = fingerprint(config, hashes)
    for run_dir in sorted(store.glob(f"runs/*_{wanted[:SHORT]}"), reverse=True):
        if not any(manifest.damage(run_dir)):
            run = manifest.read(run_dir)
            if (run["fingerprint"], run["status"]) == (wanted, "published"):
                return Outcome("reused", run_dir)
    return None


def list_runs(store: Path) -> list[tuple[Path, manifest.Manifest | None]]:
    """Every run, published or failed, oldest first. An unreadable one has no manifest."""
    if not store.is_dir():
        raise InputError(f"{store}: no such folder; give the `store` of a configuration")
    folders = [path for kind in ("runs", "failed") for path in store.glob(f"{kind}/*/")]
    if not folders and any(store.glob("*.toml")):
        raise InputError(f"{store}: this is a project, not a store; try {store / 'store'}")
    found: list[tuple[Path, manifest.Manifest | None]] = []
    for run_dir in sorted(folders, key=lambda path: path.name.split("_")[1:]):
        try:
            found.append((run_dir, manifest.read(run_dir)))
        except InputError:
            found.append((run_dir, None))
    return found
