"""Why the net reserve moved between two runs.

Policies are matched by id. Those in force in both runs are revalued on their old terms, with one
more change at each step, and what is then left is due to altered terms. Every part is a difference
of decimal totals, so the parts add up to the whole exactly.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from .. import sql
from ..actuarial.basis import Basis
from ..readers.errors import InputError
from ..readers.portfolio.columns import COLUMNS
from ..readers.settings.portfolio import PortfolioSettings
from ..readers.settings.results import BookingSettings
from ..valuation.ingest import ingest
from ..valuation.job import Job
from ..valuation.parts import write
from ..valuation.value import value
from .stored_run import StoredRun

PARTS = {
    "exits": "Exits",
    "time": "Passage of time",
    "mortality": "Mortality",
    "interest": "Interest",
    "methods": "Methods within the year",
    "altered": "Altered policies",
    "new_business": "New business",
}
"""In the order in which they are measured."""
BASIS_STEPS = {
    "mortality": ("table", "mortality_factor"),
    "interest": ("interest",),
    "methods": ("fractional", "death_benefit"),
}


def diff(old: StoredRun, new: StoredRun) -> dict[str, Any]:
    with TemporaryDirectory() as name:
        folder = Path(name)
        before, after = old.job(folder), new.job(folder)
        with before.connect() as con:
            terms = [n for n in old.columns("policy_reserves") if n in COLUMNS]
            sql.build(
                con,
                "audit/matched",
                old=old.table("policy_reserves"),
                new=new.table("policy_reserves"),
                terms=terms,
            )
            parts = dict.fromkeys(PARTS, Decimal(0))
            for part, job in _steps(con, before, after, terms):
                reserve = _continuing(con)
                _revalue(con, job)
                parts[part] = _continuing(con) - reserve
            sums = sql.rows(con, sql.query("audit/movements"))[0]
    parts |= {name: sums[name] for name in ("exits", "altered", "new_business")}
    return {
        "old": {
            "run_id": old.manifest["run_id"],
            "reserve_exact": sums["old"],
            "reserve_booked": sums["old_booked"],
        },
        "new": {
            "run_id": new.manifest["run_id"],
            "reserve_exact": sums["new"],
            "reserve_booked": sums["new_booked"],
        },
        "change": sums["new"] - sums["old"],
        "order": list(PARTS),
        "parts": parts,
        "rows": {name: sums[f"{name}_rows"] for name in ("exits", "altered", "new_business")},
        "quarantined": {
            side: run.manifest["totals"]["reconciliation"]["quarantined"]
            for side, run in (("old", old), ("new", new))
        },
    }


def _continuing(con: sql.Connection) -> Decimal:
    return Decimal(sql.one(con, "select coalesce(sum(revalued), 0) from matched"))


def _steps(
    con: sql.Connection, before: Job, after: Job, terms: list[str]
) -> Iterator[tuple[str, Job]]:
    """The continuing policies on their old terms at the new date, on bases that change in steps."""
    path = before.folder / "continuing.parquet"
    write(con, sql.query("audit/continuing", terms=terms), path)
    bases = {name: replace(b, expenses=None) for name, b in before.bases.items()}
    job = replace(
        before,
        day=after.day,
        parts=[(path.name, path)],
        portfolio=PortfolioSettings(path=path.name, on_invalid="quarantine"),
        bases=bases,
        booking=BookingSettings(),
    )
    yield "time", replace(job, folder=before.folder / "time")
    for part, fields in BASIS_STEPS.items():
        changed = {name: _changed(b, after.bases.get(name), fields) for name, b in bases.items()}
        if changed != bases:
            bases = changed
            yield part, replace(job, folder=before.folder / part, bases=bases)


def _changed(basis: Basis, to: Basis | None, fields: tuple[str, ...]) -> Basis:
    changes: Mapping[str, Any] = {name: getattr(to or basis, name) for name in fields}
    return replace(basis, **changes)


def _revalue(con: sql.Connection, job: Job) -> None:
    """A policy that cannot be valued at a step, being past its old term, say, keeps its value."""
    try:
        ingest(job)
    except InputError:  # no policy can
        return
    value(job)
    con.execute(f"attach {sql.literal(job.run / 'results.duckdb')} as step (read_only)")
    con.execute(
        "update matched set revalued = step.reserve_exact from step.policy_reserves as step "
        "where step.policy_id = matched.policy_id and step.status = 'in_force'"
    )
    con.execute("detach step")
