"""A stored run for a notebook."""

import json
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from .. import sql
from ..readers.errors import InputError, printable, suggest
from ..store import manifest
from ..store.runs import as_html, as_it_stands, figures_of
from .explain.policy import explain
from .movement.diff import diff
from .stored_run import StoredRun
from .verify.verdict import Verification, verify


class Text(str):
    """A text that a notebook shows as it is, and not in quotes on one line."""

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        printer.text(self)


class Run:
    """A run in a store, published or failed. Nothing here changes it."""

    def __init__(self, run_dir: str | PathLike[str]) -> None:
        self.run_dir = Path(run_dir)
        if not (self.run_dir / manifest.NAME).is_file():
            manifest.read(self.run_dir)  # which says what is wrong

    @property
    def _stored(self) -> StoredRun:
        """A damaged run is refused at each use, and not on opening, so that it can be verified."""
        return StoredRun(self.run_dir)

    @property
    def tables(self) -> list[str]:
        return sorted(self._stored.tables)

    def figures(self) -> dict[str, Any]:
        """What `lifereserve run --json` prints."""
        return figures_of(as_it_stands(self.run_dir), self._stored.manifest["status"], self.run_dir)

    def table(self, name: str) -> pd.DataFrame:
        """One of the `tables`, with amounts as floats."""
        run = self._stored
        if name not in run.tables:
            raise InputError(f"{self.run_dir}: no table {name!r}; {suggest(name, self.tables)}")
        with sql.connect() as con:
            return con.execute(f"from {run.table(name)}").df()

    def explain(self, policy_id: str) -> str:
        """What `lifereserve explain` prints."""
        return Text("\n".join(map(printable, explain(self._stored, str(policy_id)))))

    def diff(
        self,
        other: "Run | str | PathLike[str]",
        by: str | Sequence[str] = (),
        exits: str | PathLike[str] | None = None,
        actuals: str | PathLike[str] | None = None,
    ) -> dict[str, Any]:
        """What `lifereserve diff --json` prints, from this run to the `other`."""
        later = other if isinstance(other, Run) else Run(other)
        columns = [by] if isinstance(by, str) else by
        listed, ledger = (Path(path) if path else None for path in (exits, actuals))
        moved = diff(self._stored, later._stored, columns, listed, actuals=ledger)
        figures: dict[str, Any] = json.loads(json.dumps(moved, default=float))
        return figures

    def verify(self, recompute: bool = False) -> Verification:
        """True if the run is sound; printed, it says what `lifereserve verify` would."""
        return verify(self.run_dir, recompute)

    def __repr__(self) -> str:
        return f"open_run({str(self.run_dir)!r})"

    def _repr_html_(self) -> str:
        return as_html(self.figures())


def open_run(run_dir: str | PathLike[str]) -> Run:
    return Run(run_dir)
