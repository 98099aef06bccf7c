"""Why the net reserve moved between two runs.

Policies are matched by id. Those in force in both runs are revalued on their old terms, with one
more change at each step, and what is then left is due to altered terms. Every part is a difference
of decimal totals, so the parts add up to the whole exactly. A policy that a step cannot value keeps
its value through it, and is listed as not split.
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
from ..readers.portfolio.columns import COLUMNS, FURTHER, LIVES
from ..readers.settings.portfolio import PortfolioSettings
from ..readers.settings.results import BookingSettings
from ..valuation.ingest import ingest
from ..valuation.job import Job
from ..valuation.parts import AMOUNTS, write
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
    "time": (),
    "mortality": ("table", "mortality_factor"),
    "interest": ("interest",),
    "methods": ("fractional", "death_benefit", "expenses"),
}


def diff(old: StoredRun, new: StoredRun) -> dict[str, Any]:
    with TemporaryDirectory() as name:
        before, after = old.job(Path(name)), new.job(Path(name))
        with before.space.connect() as con:
            names = _match(con, old, new)
            parts = dict.fromkeys(PARTS, Decimal(0))
            for part, job in _steps(con, before, after, names):
                reserve = _continuing(con)
                _revalue(con, part, job)
                parts[part] = _continuing(con) - reserve
            sums = sql.rows(con, sql.query("audit/movements"))[0]
            not_split = sql.rows(con, sql.query("audit/not_split"))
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
        "not_split": not_split,
        "quarantined": {
            side: run.manifest["totals"]["reconciliation"]["quarantined"]
            for side, run in (("old", old), ("new", new))
        },
    }


def _match(con: sql.Connection, old: StoredRun, new: StoredRun) -> dict[str, Any]:
    """Create `matched`, and give the names for `continuing.sql`."""
    before, after = (
        names[: names.index("issue_year")]
        for names in (run.columns("policy_reserves") for run in (old, new))
    )
    unused = ("policy_id", "birth_date", *AMOUNTS)  # by the net reserve
    terms = [name for name in COLUMNS if name == "premium_term" or not name.startswith(unused)]
    sql.build(
        con,
        "audit/matched",
        old=old.table("policy_reserves"),
        new=new.table("policy_reserves"),
        terms=[name for name in terms if name in before],
        absent=[name for name in terms if name not in before],
        columns=COLUMNS,
        new_sexes=[name for name in after if name in COLUMNS and name.startswith("sex")],
    )
    kept = [
        name
        for name in terms
        if name in before and not name.startswith(("sex", "basis", "duration"))
    ]
    return {
        "terms": kept,
        "lives": {life: f"sex{life}" in after for life in LIVES if f"entry_age{life}" in before},
    }


def _continuing(con: sql.Connection) -> Decimal:
    return Decimal(sql.one(con, "select coalesce(sum(revalued), 0) from matched"))


def _steps(
    con: sql.Connection, before: Job, after: Job, names: Mapping[str, Any]
) -> Iterator[tuple[str, Job]]:
    """The continuing policies on their old terms at the new date, on bases that change in steps.

    A basis changes towards the new one of its name. If there is none, it goes with its policies.
    """
    pairs = con.execute(
        "select distinct basis, new_basis from matched where revalued is not null order by all"
    ).fetchall()
    bases = {f"{old} ({k + 1})": before.bases[old] for k, (old, _) in enumerate(pairs)}
    targets = [after.bases[old if old in after.bases else new] for old, new in pairs]
    due_today, last = before.booking.due_today, None
    for part, fields in BASIS_STEPS.items() if pairs else ():
        bases = {
            name: _moved(basis, target, fields)
            for (name, basis), target in zip(bases.items(), targets, strict=True)
        }
        if part == "methods":
            due_today = after.booking.due_today
        if (bases, due_today) == last:
            continue
        last, space = (bases, due_today), replace(before.space, folder=before.space.folder / part)
        steps = {
            "basis": [old for old, _ in pairs],
            "new_basis": [new for _, new in pairs],
            "step_basis": list(bases),
            "sexes": [[*b.tables, *(b.priced_on or b).tables] for b in bases.values()],
        }
        sql.load(con, "steps", steps)
        path = space.work / "continuing.parquet"
        write(con, sql.query("audit/continuing", **names), path)
        settings = PortfolioSettings(
            path=path.name,
            on_invalid="quarantine",
            columns={n: n for n in FURTHER if n in names["terms"]},
        )
        booking = BookingSettings(due_today=due_today)
        yield part, Job(space, after.day, [(path.name, path)], settings, bases, booking=booking)


def _moved(basis: Basis, target: Basis, fields: tuple[str, ...]) -> Basis:
    """A basis, and the one that it is priced on, with some fields of the target's."""

    def moved(on: Basis, to: Basis) -> Basis:
        changes: dict[str, Any] = {field: getattr(to, field) for field in fields} | {
            "priced_on": None
        }
        if not any(product.refund for product in basis.products.values()):
            changes["expenses"] = None  # they bear on the net reserve only through refunds
        return replace(on, **changes)

    own = moved(basis, target)
    if not (basis.priced_on or target.priced_on):
        return own
    return replace(own, priced_on=moved(basis.priced_on or basis, target.priced_on or target))


def _revalue(con: sql.Connection, part: str, job: Job) -> None:
    """A policy that is past its old term at the new date keeps its value: it has been altered."""
    try:
        ingest(job)
        value(job)
    except InputError as error:  # no policy can be valued
        fault = (
            error.faults[0].removeprefix("continuing.parquet, ").partition(", ")[2]
            or error.faults[0]
        )
        con.execute(
            "update matched set not_split = coalesce(not_split, ?) where revalued is not null",
            [f"{part}: {fault}"],
        )
        return
    con.execute(f"attach {sql.literal(job.space.database)} as step (read_only)")
    con.execute(
        "update matched set revalued = step.reserve_exact from step.policy_reserves as step "
        "where step.policy_id = matched.policy_id and step.status = 'in_force'"
    )
    con.execute(
        "update matched set not_split = coalesce(not_split, ? || ': column ' || fault) from ("
        "select policy_id, min(input_column || ' ' || reason) as fault "
        "from step.quarantine group by all"
        ") as faults where faults.policy_id = matched.policy_id",
        [part],
    )
    con.execute("detach step")
