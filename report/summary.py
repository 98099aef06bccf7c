"""The few lines that say how a run came out, for the terminal."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ..readers.errors import printable
from ..readers.settings.results import BookingSettings
from ..store import dictionary, manifest
from ..store.acceptance import name_of
from ..store.runs import Outcome, as_it_stands


def aligned(rows: Sequence[Sequence[str]], left: int = 1, indent: str = "  ") -> list[str]:
    """Rows as lines, with the first `left` columns set left and the others right."""
    rows = [list(map(printable, row)) for row in rows]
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


def history_lines(totals: Mapping[str, Mapping[str, Any]]) -> list[str]:
    """`totals` are by valuation date."""
    shown = dictionary.labels("movement") | {"reserve_given": "Of the booked, unchecked"}
    labels = {name: label.lower() for name, label in shown.items()}
    names = [name for name in labels if any(name in figures for figures in totals.values())]
    rows, last = [["date", "policies", *map(labels.__getitem__, names), "change, booked"]], 0.0
    for day, figures in sorted(totals.items()):
        change = f"{(figures['reserve_booked'] - last) / abs(last):+.2%}" if last else ""
        amounts = (f"{figures[name]:,.2f}" if name in figures else "" for name in names)
        rows.append([day, f"{figures['policies']:,}", *amounts, change])
        last = figures["reserve_booked"]
    return aligned(rows)


def booked_as(booking: BookingSettings, with_bonus: bool) -> str:
    """The booking rule in words, such as "zillmer with bonus, at least zero"."""
    text, added = (
        str(booking.reserve),
        {"bonus": with_bonus, "running costs": booking.running_costs},
    )
    if any(added.values()):
        text += f" with {' and '.join(filter(added.get, added))}"
    if booking.floor != "none":
        text += f", at least {booking.floor.replace('_', ' ')}"
    return text


def parts_of_booked(booking: BookingSettings, totals: Collection[str]) -> dict[str, str]:
    """The amounts that add up to the booked reserve, with their labels."""
    booked = {
        booking.column: True,
        "reserve_bonus": True,
        "reserve_expense": booking.running_costs,
        "floor_addition": booking.floor != "none",
        "reserve_interest": True,
        "reserve_given": True,
    }
    parts = {name: dictionary.label(name) for name in booked if booked[name] and name in totals}
    if "reserve_interest" in parts:
        parts["reserve_interest"] += f", {window_of(booking)}"
    return parts


def window_of(booking: BookingSettings) -> str:
    """The interest reserve's terms."""
    return f"{booking.reference_years} years at {100 * (booking.reference_rate or 0):g}%"


def in_currency(config: Mapping[str, Any]) -> str:
    return f", in {currencies['reporting']}" if (currencies := config.get("currencies")) else ""


def tally_of_checks(run: manifest.Manifest) -> str:
    results = [check["success"] for check in run["checks"]]
    idle = f", {results.count(None)} not applicable" if None in results else ""
    overridden = f", {len(accepted)} accepted" if (accepted := manifest.accepted(run)) else ""
    failed = len(manifest.failed(run))
    return f"{results.count(True)} checks passed, {failed} failed{overridden}{idle}."


def shows_reason(run: manifest.Manifest) -> bool:
    """Whether to show the accepted reason. A failed run shows it only if it overrode a check."""
    return bool(run["accepted"] and (manifest.accepted(run) or not manifest.failed(run)))


def headline_amounts(
    config: Mapping[str, Any], totals: Mapping[str, Any]
) -> dict[str, tuple[str, float]]:
    """By their names, the label and the amount of the totals that people read first."""
    booking = BookingSettings(**config["booking"])
    parts = parts_of_booked(booking, totals)
    above = ["premium_in_force", *dictionary.labels("reserves")]
    above += ["reserve_expense"] if booking.running_costs else []
    labels = {name: dictionary.label(name) for name in above}
    labels["reserve_exact"] += ", exact"  # unlike the F-method's
    labels["reserve_booked"] = f"Booked ({booked_as(booking, 'reserve_bonus' in totals)})"
    labels |= {name: f"  of which {parts[name].lower()}" for name in parts if name not in above}
    for name in (*dictionary.labels("headlines"), "risk_margin"):
        labels.setdefault(name, dictionary.label(name))
    return {name: (label, totals[name]) for name, label in labels.items() if name in totals}


def _model_points(totals: Mapping[str, Any]) -> Iterator[str]:
    if "model_points" in totals:
        yield (
            f"  {totals['model_points']:,} model points stand for the book. Their largest measured "
            f"error is {totals['model_point_error']:.3%} of the value of outgo."
        )
        if given := totals["reconciliation"].get("given", {}).get("input_rows"):
            yield f"  They leave out the {given:,} rows with a given reserve."


def summary(outcome: Outcome) -> str:
    return summary_of(as_it_stands(outcome.run_dir), *outcome)


def summary_of(run: manifest.Manifest, status: str, run_dir: Path) -> str:
    totals = run["totals"]
    verdict = {
        "published": "Published",
        "reused": "Reused, since inputs, settings and code are unchanged",
        "failed": "FAILED, and not published",
    }[status]
    amounts = list(headline_amounts(run["config"], totals).values())
    amounts += [
        (
            f"F-method, {run['config']['f_method']['mode']}, {totals['groups']:,} groups",
            totals["reserve_f"],
        ),
        ("  proven lower bound", totals["reserve_f_lower"]),
        ("  proven upper bound", totals["reserve_f_upper"]),
    ]
    if "model_points" in totals:
        amounts.append(("Model points' bound on the best estimate", totals["model_point_bound"]))
    lines = [f"{verdict}: the valuation at {run['valuation_date']}{in_currency(run['config'])}", ""]
    lines += [*reconciliation_lines(totals["reconciliation"]), ""]
    lines += [*aligned([(label, f"{amount:,.2f}") for label, amount in amounts]), ""]
    lines += _model_points(totals)
    if carried := totals["policies_exact"]:
        lines.append(f"  {carried:,} policies fit no hyperbola, and so keep their exact reserve.")
    if totals["reconciliation"]["quarantined"]["input_rows"]:
        lines.append(
            "  Quarantined rows are NOT in these figures; quarantine.parquet has the reasons."
        )
    lines += [f"  Warning: {text}" for text in run["warnings"]]
    lines.append(
        f"  {tally_of_checks(run)} A second opinion valued {run['second_opinions']:,} policies."
    )
    if run["previous_run"]:
        lines.append(
            f"  The data were compared with the run of {run['previous_run']['valuation_date']}."
        )
    if run["official_run"] == run["run_id"]:
        lines.append("  This is the official run of its date.")
    elif run["official_run"]:
        lines.append(
            f"  This is NOT the official run of its date. {run['official_run']} is signed."
        )
    elif run.get("fixed_run") not in (None, run["run_id"]):
        lines.append(
            f"  A signed run was checked against {run['fixed_run']}, so that stands for this date "
            "until you sign another."
        )
    for word, checks in (("Failed", manifest.failed(run)), ("Accepted", manifest.accepted(run))):
        for check in checks:
            name = name_of(check) or check["suite"]
            lines += ["", f"  {word} ({name}): {check['description']} {check['reason']}"]
            lines += [f"    {row}" for row in check["worst"]]
    names = dict.fromkeys(map(name_of, manifest.failed(run)))
    if shows_reason(run):
        lines += ["", f"  Accepted with this reason: {run['accepted']}"]
    if names and None not in names:
        options = " ".join(f'--accept "{name}=REASON"' for name in names)
        again = "run again, and add" if manifest.accepted(run) else "run again with"
        lines += ["", f"  If the data are right as they are, {again} {options}"]
    lines += ["", f"  Report: {run_dir / 'report.html'}"]
    return "\n".join(map(printable, lines))
