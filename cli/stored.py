"""The commands that read a store. None of them changes it."""

import json
import sys
from argparse import Namespace
from typing import Any

from ..audit import diff as movements
from ..audit.explain import explain as explanation
from ..audit.stored_run import StoredRun
from ..audit.verify import verify as verification
from ..readers.errors import InputError
from ..report.summary import aligned, printable
from ..store.runs import list_runs


def runs(arguments: Namespace) -> int:
    rows = [("run", "status", "date", "policies", "quarantined rows", "their sum", "net reserve")]
    for run_dir, run in list_runs(arguments.store):
        if run is None:
            rows.append((str(run_dir), "damaged", "", "", "", "", ""))
            continue
        totals = run["totals"]
        aside = totals["reconciliation"]["quarantined"]
        counts = f"{totals['policies']:,}", f"{aside['input_rows']:,}"
        sums = f"{aside['sum_insured']:,.2f}", f"{totals['reserve_exact']:,.2f}"
        rows.append((str(run_dir), run["status"], run["valuation_date"], *counts, *sums))
    print(printable("\n".join(aligned(rows, left=3, indent=""))) if rows[1:] else "No runs yet.")
    return 0


def explain(arguments: Namespace) -> int:
    print(printable("\n".join(explanation(StoredRun(arguments.run_dir), arguments.policy_id))))
    return 0


def verify(arguments: Namespace) -> int:
    if arguments.threads is not None and arguments.threads < 1:
        raise InputError("--threads: give 1 or more")
    found = verification(arguments.run_dir, arguments.recompute, arguments.threads)
    print(printable(found))
    return int(not found)


def diff(arguments: Namespace) -> int:
    threshold = arguments.threshold
    if threshold is not None and not 0 <= threshold < float("inf"):
        raise InputError("--threshold: give a share of 0 or more, such as 0.01 for 1%")
    found = movements.diff(StoredRun(arguments.old), StoredRun(arguments.new))
    old, new = found["old"], found["new"]
    exceeded = threshold is not None and any(
        abs(new[reserve] - old[reserve]) > threshold * float(abs(old[reserve]))
        for reserve in ("reserve_exact", "reserve_booked")
    )
    if arguments.json:
        print(json.dumps(found | {"exceeds_threshold": exceeded}, indent=2, default=float))
    else:
        print(printable("\n".join(_movement_lines(found))))
    if exceeded:
        print(f"The reserve moved by more than {100 * threshold:g}%.", file=sys.stderr)
    return int(exceeded)


def _movement_lines(found: dict[str, Any]) -> list[str]:
    old, new, counts = found["old"], found["new"], found["rows"]
    rows = [
        (f"Net reserve of {old['run_id']}", f"{old['reserve_exact']:,.2f}"),
        *(
            (
                f"  {label}" + (f" ({counts[n]:,})" if n in counts else ""),
                f"{found['parts'][n]:+,.2f}",
            )
            for n, label in movements.PARTS.items()
        ),
        (f"Net reserve of {new['run_id']}", f"{new['reserve_exact']:,.2f}"),
        ("Change", f"{found['change']:+,.2f}"),
        ("Change in the booked reserve", f"{new['reserve_booked'] - old['reserve_booked']:+,.2f}"),
    ]
    notes = [
        f"The {side} run has {aside['input_rows']:,} quarantined rows, "
        f"insured for {aside['sum_insured']:,.2f}."
        for side, aside in found["quarantined"].items()
        if aside["input_rows"]
    ]
    unsplit = found["not_split"]
    if unsplit:
        notes.append(
            f"Of the altered part, {sum(u['amount'] for u in unsplit):+,.2f} could not be "
            f"split, as {sum(u['rows'] for u in unsplit):,} policies cannot be revalued:"
        )
        notes += [
            f"  {u['rows']:,} such as {u['first_policy']}, at {u['reason']}" for u in unsplit[:5]
        ]
    return [*aligned(rows, indent=""), "The parts are measured in the order shown.", *notes]


def export(arguments: Namespace) -> int:
    from ..report.workbook import write_workbook

    run, path = StoredRun(arguments.run_dir), arguments.xlsx
    if path.exists() or path.resolve().parent == run.folder.resolve() or not path.parent.is_dir():
        raise InputError(f"{path}: give a new file in an existing folder outside the run")
    write_workbook(run.manifest, run.table, path)
    print(f"Wrote {path}")
    return 0
