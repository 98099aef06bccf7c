"""What a reader of the workbook must know before trusting its figures."""

from collections.abc import Iterator, Sequence

from ..store import manifest
from ..store.log import Entry
from .summary import shows_reason, tally_of_checks
from .workbook_page import Text


def currency(run: manifest.Manifest) -> str:
    if currencies := run["config"].get("currencies"):
        return f"Amounts are in {currencies['reporting']}"
    return "Amounts are in the portfolio's own currency, which the settings do not name"


def verdict(run: manifest.Manifest, log: Sequence[Entry]) -> Text:
    """Whether the figures are checked, and still stand."""
    if run["status"] != "published":
        text = "FAILED, and not published. Do not book these figures."
        return Text(f"{text} {tally_of_checks(run)}", "bad")
    for entry in log:
        if entry.action == "withdrawn":
            return Text(f"WITHDRAWN. Do not book these figures. This run was {entry}", "bad")
    if manifest.accepted(run):
        text = "Published in spite of failed checks on the data."
        return Text(f"{text} {tally_of_checks(run)}", "warning")
    return Text(f"Checked and published. {tally_of_checks(run)}", "good")


def remarks(run: manifest.Manifest, log: Sequence[Entry]) -> Iterator[Text]:
    """The signature, the checks that failed, what is unchecked or left out, and the warnings."""
    for entry in (entry for entry in log if entry.action == "signed"):
        if entry.run_id == run["run_id"]:
            yield Text(f"This is the official run of its date. It was {entry}", "good")
        else:
            text = f"This is NOT the official run of its date. Run {entry.run_id} is signed."
            yield Text(text, "warning")
    for check in manifest.failed(run):
        yield Text(f"This check failed: {check['description']}", "bad")
    for check in manifest.accepted(run):
        yield Text(f"This check failed, and was overridden: {check['description']}", "warning")
    if shows_reason(run):
        yield Text(f"Accepted with this reason: {run['accepted']}", "warning")
    if given := run["totals"].get("reserve_given"):
        text = f"Of the booked reserve, {given:,.0f} was taken over from the portfolio unchecked."
        yield Text(text, "warning")
    aside = run["totals"]["reconciliation"]["quarantined"]
    if aside["input_rows"]:
        yield Text(
            "Rows with faults were set aside, and are NOT in these figures: "
            f"{aside['input_rows']:,}, with a sum insured of {aside['sum_insured']:,.0f}. "
            "The sheet “quarantine” has the reasons.",
            "warning",
        )
    for warning in run["warnings"]:
        yield Text(f"Warning: {warning}", "warning")
