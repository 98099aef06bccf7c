"""The few lines that say how a run came out, for the terminal and for Prefect."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..store import manifest
from ..store.runs import Outcome

RESERVES = {
    "reserve_exact": "Net reserve, exact",
    "reserve_zillmer": "Zillmer reserve",
    "reserve_gross": "Gross reserve",
    "reserve_fpt": "Full preliminary term",
    "reserve_actual": "At actual premiums",
    "reserve_bonus": "Bonus reserve",
    "surrender_value": "Surrender values",
}


def printable(text: object) -> str:
    """Users' text without the control characters that a terminal would obey."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in str(text))


def aligned(rows: Sequence[Sequence[str]], left: int = 1, indent: str = "  ") -> list[str]:
    """Rows as lines, with the first `left` columns set left and the others right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        indent
        + "  ".join(
            cell.ljust(width) if k < left else cell.rjust(width)
            for k, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    ]


def reconciliation_lines(statuses: Mapping[str, Mapping[str, Any]]) -> list[str]:
    rows = [
        (
            status.replace("_", " "),
            f"{sums['input_rows']:,}",
            f"{sums['policies']:,}",
            f"{sums['sum_insured']:,.2f}",
        )
        for status, sums in statuses.items()
        if sums["input_rows"] or status == "in_force"
    ]
    return aligned([("", "rows", "policies", "sum insured"), *rows])


def booked_as(run: manifest.Manifest) -> str:
    booking = run["config"]["booking"]
    floor = booking["floor"].replace("_", " ")
    bonus = " with bonus" * ("reserve_bonus" in run["totals"])
    return f"{booking['reserve']}{bonus}" + ("" if floor == "none" else f", at least {floor}")


def tally_of_checks(run: manifest.Manifest) -> str:
    results = [check["success"] for check in run["checks"]]
    idle = f", {results.count(None)} not applicable" if None in results else ""
    return f"{results.count(True)} checks passed, {results.count(False)} failed{idle}."


def summary(outcome: Outcome) -> str:
    return summary_of(manifest.read(outcome.run_dir), *outcome)


def summary_of(run: manifest.Manifest, status: str, run_dir: Path) -> str:
    totals, checks = run["totals"], run["checks"]
    failed = [check for check in checks if check["success"] is False]
    verdict = {
        "published": "Published",
        "reused": "Reused, since inputs, settings and code are unchanged",
        "failed": "FAILED, and not published",
    }[status]
    amounts = [(label, totals[name]) for name, label in RESERVES.items() if name in totals]
    amounts.append((f"Booked ({booked_as(run)})", totals["reserve_booked"]))
    if run["config"]["booking"]["floor"] != "none":
        amounts.append(("  of which added by the floor", totals["floor_addition"]))
    if "best_estimate" in totals:
        amounts.append(("Best estimate", totals["best_estimate"]))
    amounts += [
        (
            f"F-method, {run['config']['f_method']['mode']}, {totals['groups']:,} groups",
            totals["reserve_f"],
        ),
        ("  proven lower bound", totals["reserve_f_lower"]),
        ("  proven upper bound", totals["reserve_f_upper"]),
    ]
    lines = [f"{verdict}: the valuation at {run['valuation_date']}", ""]
    lines += [*reconciliation_lines(totals["reconciliation"]), ""]
    lines += [*aligned([(label, f"{amount:,.2f}") for label, amount in amounts]), ""]
    if carried := totals["policies_exact"]:
        lines.append(f"  {carried:,} policies lack a sound hyperbola and carry the exact reserve.")
    if totals["reconciliation"]["quarantined"]["input_rows"]:
        lines.append(
            "  Quarantined rows are NOT in these figures; quarantine.parquet has the reasons."
        )
    lines += [f"  Warning: {text}" for text in run["warnings"]]
    lines.append(
        f"  {tally_of_checks(run)} A second opinion valued {run['second_opinions']:,} policies."
    )
    for check in failed:
        lines += ["", f"  Failed ({check['suite']}): {check['description']} {check['reason']}"]
        lines += [f"    {row}" for row in check["worst"]]
    lines += ["", f"  Report: {run_dir / 'report.html'}"]
    return printable("\n".join(lines))
