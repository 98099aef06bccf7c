"""Why the reserves moved between two runs, in figures. `movement` has the method."""

from collections import Counter
from collections.abc import Mapping, Sequence
from decimal import Decimal
from itertools import groupby
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ... import sql
from ...engine.parquet import write
from ...readers.actuals import Actuals, read_actuals
from ...readers.errors import InputError
from ...readers.exits import read_exits
from ...readers.files.names import fold
from ...readers.settings.changes import changed
from ...readers.settings.faults import parse_settings
from ...readers.settings.portfolio import ExitSettings
from ...readers.settings.results import MOST_SEGMENT_COLUMNS
from ...report.movement_lines import GROUPS, IN_PART, LINES, PARTS
from ..stored_run import StoredRun
from . import notes
from .entries import make_entries
from .period import PeriodFigures
from .trace import Movement

MOST_SEGMENTS = 10_000


def diff(
    old: StoredRun,
    new: StoredRun,
    by: Sequence[str] = (),
    exits: Path | None = None,
    by_policy: Path | None = None,
    changes: Mapping[str, Any] | None = None,
    actuals: Path | None = None,
) -> dict[str, Any]:
    """`by_policy` is a Parquet file to write each policy's movement to, and `changes` are to
    the new run's section `[exits]`.
    """
    if len(by) > MOST_SEGMENT_COLUMNS:
        raise InputError(f"--by: give at most {MOST_SEGMENT_COLUMNS} columns")
    if changes and not exits:
        raise InputError("--set: is for the file of exits; give that with --exits")
    layout = changed(new.config.exits.model_dump(), changes or {})
    settings = parse_settings(ExitSettings, layout, "--set"), new.config.portfolio
    listed = read_exits(exits, new.config.day, *settings) if exits else None
    ledger = read_actuals(actuals, new.config.portfolio.decimal) if actuals else None
    if ledger and new.config.day < old.config.day:
        raise InputError(
            "--actuals: there are no accounts back in time; give the earlier run first"
        )
    with TemporaryDirectory() as name:
        before, after = old.job(Path(name)), new.job(Path(name))
        currencies = [c for job in (before, after) for c in list(job.exchange_rates)[:1]]
        if len(set(map(fold, currencies))) > 1:
            raise InputError(
                f"the runs report in {' and in '.join(currencies)}, so a movement has no meaning; "
                "value the old date again with the new `reporting` under [currencies]"
            )
        with before.space.connect() as con:
            con.execute("set preserve_insertion_order = false")
            movement = Movement(con, old, new, before, after, by)
            segments = "select count(distinct if(in_new, new_segment, old_segment)) from matched"
            if sql.one(con, segments) > MOST_SEGMENTS:
                raise InputError(
                    f"--by: more than {MOST_SEGMENTS:,} segments; take a coarser column, or write "
                    "each policy's movement with --output FILE.parquet"
                )
            movement.trace(listed)
            make_entries(movement)
            sources = [*[str(exits)] * bool(exits), *["the new extract"] * movement.own_exits]
            figures = _figures(movement, " with ".join(sources), ledger)
            if by_policy:
                _write_policies(con, movement, by_policy)
    return figures


def _figures(movement: Movement, exits: str, ledger: Actuals | None) -> dict[str, Any]:
    """`exits` names what gives the exits, and is empty if nothing does."""
    con, old, new, measures = movement.con, movement.old, movement.new, movement.measures
    sides = {f"{side}_measures": [f"{side}_{m}" for m in measures] for side in ("old", "new")}
    rows = sql.rows(con, sql.query("movement/by_segment", measures=measures, **sides))
    whole, net = _movements(rows, measures), "reserve_exact"
    alterations = sql.rows(con, sql.query("movement/alterations", lines=IN_PART["altered"]))
    counted = "select movement_type::text, count(*) from matched group by all"
    by_type = Counter(dict(con.execute(counted).fetchall()))
    parts = [part for part in PARTS if part != "exchange_rates" or movement.before.converted]
    by_segment = {tuple(key): list(of) for key, of in groupby(rows, lambda row: row["segment"])}
    period = PeriodFigures(movement, exits, ledger)
    segments = sorted({*by_segment, *period.segments}, key=lambda s: [(x is None, x) for x in s])
    return {
        **{
            side: {"run_id": run.manifest["run_id"], **{m: whole[m][side] for m in measures}}
            for side, run in (("old", old), ("new", new))
        },
        "change": whole[net]["change"],
        "order": parts,
        "parts": {part: sum(whole[net]["lines"][n] for n in IN_PART[part]) for part in parts},
        "rows": {
            "exits": sum(by_type[name] for name in IN_PART["exits"]),
            "altered": sum(row.pop("altered") for row in alterations),
            "new_business": sum(by_type[name] for name in IN_PART["new_business"]),
        },
        "not_split": [row for row in alterations if row["reason"]],
        "quarantined": {
            side: run.manifest["totals"]["reconciliation"]["quarantined"]
            for side, run in (("old", old), ("new", new))
        },
        "movements": whole,
        **_risk_margin(old, new),
        "counts": {
            n: by_type[n] for n in (*GROUPS["Exits"], "first_deaths", *GROUPS["New business"])
        },
        **period.of(None),
        **period.checks,
        "segments": [
            {
                "segment": dict(zip(movement.by, segment, strict=True)),
                "movements": _movements(by_segment.get(segment, []), measures, "transfers"),
                **period.of(segment),
            }
            for segment in (segments if movement.by else [])
        ],
        "notes": [*notes.of_runs(old, new), *notes.of_movement(movement, exits), *period.notes],
    }


def _risk_margin(old: StoredRun, new: StoredRun) -> dict[str, Any]:
    """It belongs to the whole book, so it is not split by policy or by cause."""
    before, after = (run.manifest["totals"].get("risk_margin") for run in (old, new))
    if before is None or after is None:
        return {}
    return {"risk_margin": {"old": before, "new": after, "change": after - before}}


def _movements(
    rows: Sequence[Mapping[str, Any]], measures: Sequence[str], *more: str
) -> dict[str, Any]:
    figures = {}
    for measure in measures:
        sums = dict.fromkeys(["old", "new", "transfers", *LINES], Decimal(0))
        for row in rows:
            sums[row["line"]] += row[measure]
        figures[measure] = {
            "old": sums["old"],
            "new": sums["new"],
            "change": sums["new"] - sums["old"],
            "lines": {name: sums[name] for name in (*more, *LINES)},
        }
    return figures


def _write_policies(con: sql.Connection, movement: Movement, path: Path) -> None:
    """A line that is 0 on every policy gets no column."""
    columns = {}
    for measure in movement.measures:
        used = con.execute(f"select distinct line from lines where {measure} <> 0").fetchall()
        columns[measure] = [line for line in LINES if (line,) in used]
    by = [f"input_{n}" if n.lower() in ("policy_id", "movement") else n for n in movement.by]
    con.execute("set preserve_insertion_order = true")
    write(con, sql.query("movement/by_policy", columns=columns, by=by), path, "small")
