"""What Prefect is told of a stored run: totals and counts, and nothing of any one policy."""

from textwrap import indent

from prefect.artifacts import create_markdown_artifact

from ...readers.errors import printable
from ...report.summary import aligned, headline_amounts, in_currency, tally_of_checks
from ...store import manifest
from ...store.runs import Outcome
from .outage import recording


def show_totals(outcome: Outcome) -> None:
    """The terminal's summary will not do, since its warnings and worst rows quote cells."""
    run = manifest.read(outcome.run_dir)
    rows = [
        (f"Rows {status.replace('_', ' ')}", f"{sums['input_rows']:,}")
        for status, sums in run["totals"]["reconciliation"].items()
        if sums["input_rows"]
    ]
    amounts = headline_amounts(run["config"], run["totals"]).values()
    rows += [(label, f"{amount:,.2f}") for label, amount in amounts]
    rows.append(("Warnings, which the report lists", str(len(run["warnings"]))))
    lines = [
        f"{outcome.status.capitalize()}: the valuation at "
        f"{run['valuation_date']}{in_currency(run['config'])}",
        "",
        *aligned(rows),
        "",
        tally_of_checks(run),
        *(f"Failed: {check['description']}" for check in manifest.failed(run)),
        *(f"Accepted: {check['description']}" for check in manifest.accepted(run)),
        f"Report: {outcome.run_dir / 'report.html'}",
    ]
    text = indent("\n".join(map(printable, lines)), "    ")
    with recording():
        create_markdown_artifact(text, "valuation-summary", outcome.run_dir.name)
