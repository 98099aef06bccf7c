"""The commands that read a store. None of them changes it."""

from argparse import Namespace
from contextlib import nullcontext
from datetime import date
from pathlib import Path

from ..audit.explain.policy import explain as explanation
from ..audit.movement import diff as movements
from ..audit.stored_run import StoredRun
from ..audit.verify.verdict import verify as verification
from ..readers.errors import InputError
from ..readers.settings.changes import parse_changes
from ..report import movement
from ..report.model_points import write_model_points
from ..report.summary import aligned, history_lines
from ..store import manifest
from ..store.history import earlier
from ..store.layout import new_file
from ..store.official import Standing, store_of
from ..store.runs import list_runs
from .output import say, say_json


def runs(arguments: Namespace) -> int:
    stored, standing = list_runs(arguments.store), Standing(arguments.store)
    rows = [("run", "status", "date", "policies", "quarantined rows", "their sum", "net reserve")]
    for run_dir, run in stored:
        marks = ", signed" * (run_dir.name == standing.official(run_dir.name[:10]))
        marks += ", withdrawn" * (run_dir.name in standing.withdrawn)
        if run is None:
            rows.append((str(run_dir), "damaged" + marks, "", "", "", "", ""))
            continue
        totals = run["totals"]
        aside = totals["reconciliation"]["quarantined"]
        counts = f"{totals['policies']:,}", f"{aside['input_rows']:,}"
        sums = f"{aside['sum_insured']:,.2f}", f"{totals['reserve_exact']:,.2f}"
        status = run["status"] + ", accepted" * bool(manifest.accepted(run)) + marks
        rows.append((str(run_dir), status, run["valuation_date"], *counts, *sums))
    lines = aligned(rows, left=3, indent="") if stored else ["No runs yet."]
    sound = {run_dir for run_dir, run in stored if run}
    by_date = [run for path, run in earlier(arguments.store, date.max, None) if path in sound]
    if len(history := {run["valuation_date"]: run["totals"] for run in by_date if run}) > 1:
        title = "The run that stands for each date"
        lines += ["", title, *history_lines(history)]
    if entries := [entry for entry in standing.entries if entry.action != "reused"]:
        lines += ["", "Signatures and withdrawals", *(f"  {e.run_id} {e}" for e in entries)]
    say(*lines)
    return 0


def explain(arguments: Namespace) -> int:
    say(*explanation(StoredRun(arguments.run_dir), arguments.policy_id))
    return 0


def verify(arguments: Namespace) -> int:
    if arguments.threads is not None and arguments.threads < 1:
        raise InputError("--threads: give 1 or more")
    verified = verification(arguments.run_dir, arguments.recompute, arguments.threads)
    say(*verified.lines)
    return int(not verified)


def diff(arguments: Namespace) -> int:
    threshold = arguments.threshold
    if threshold is not None and not 0 <= threshold < float("inf"):
        raise InputError("--threshold: give a share of 0 or more, such as 0.01 for 1%")
    output, runs = arguments.output, (StoredRun(arguments.old), StoredRun(arguments.new))
    changes = parse_changes(arguments.set, "columns.date=Abgang")
    kind = output and output.suffix.lower()
    if output:
        if kind not in (".html", ".xlsx", ".parquet"):
            raise InputError(f"--output {output}: end its name in .html, .xlsx or .parquet")
        _refuse_unless_new(output, *runs)
    with new_file(output) if output else nullcontext(Path()) as draft:
        by_policy = draft if kind == ".parquet" else None
        moved = movements.diff(
            *runs, arguments.by, arguments.exits, by_policy, changes, arguments.actuals
        )
        if kind == ".html":
            from ..report.movement_page import page

            draft.write_text(page(moved), encoding="utf-8")
        elif kind == ".xlsx":
            from ..report.movement_workbook import write_workbook

            write_workbook(moved, draft)
    if output:
        say(f"Wrote {output}", to_stderr=True)
    old, new = moved["old"], moved["new"]
    exceeded = threshold is not None and any(
        abs(new[reserve] - old[reserve]) > threshold * float(abs(old[reserve]))
        for reserve in ("reserve_exact", "reserve_booked")
    )
    if arguments.json:
        say_json(moved | {"exceeds_threshold": exceeded})
    else:
        say(*movement.terminal(moved))
    if exceeded:
        say(f"The reserve moved by more than {100 * threshold:g}%.", to_stderr=True)
    return int(exceeded)


def _refuse_unless_new(path: Path, *runs: StoredRun) -> None:
    inside = path.resolve().parent in [run.folder.resolve() for run in runs]
    if path.exists() or inside or not path.parent.is_dir():
        raise InputError(f"{path}: give a new file in an existing folder outside the run")


def export(arguments: Namespace) -> int:
    from ..report.workbook import write_workbook

    run, path = StoredRun(arguments.run_dir), arguments.file
    _refuse_unless_new(path, run)
    kind, policies = path.suffix.lower(), run.folder / "policy_reserves.parquet"
    if kind in (".csv", ".parquet") and arguments.policies:
        raise InputError(
            f"{path}: --policies adds a sheet to the workbook, so end the name in .xlsx. For other "
            f"programs, the policies are in {policies}"
        )
    if kind in (".csv", ".parquet") and "model_points" not in run.tables:
        raise InputError(
            f"{path}: a {kind} file is for model points, and this run has none; add [model_points] "
            "and run again, or end the name in .xlsx for the workbook"
        )
    with new_file(path) as draft:
        if kind in (".csv", ".parquet"):
            write_model_points(run.table("model_points"), draft, kind[1:])
        else:
            standing = Standing(store_of(run.folder))
            signed = standing.signed.get(run.manifest["valuation_date"])
            log = [e for e in (signed, standing.withdrawn.get(run.manifest["run_id"])) if e]
            listed = policies if arguments.policies else None
            write_workbook(run.manifest, run.table, draft, listed, log)
    say(f"Wrote {path}")
    return 0
