"""The workbook's first sheet: what a finance director asks of a run.

The company's figures are the manifest's totals, which the run has checked against its policies.
The lines by product, basis and year are added up from the sheets that follow.
"""

from calendar import monthrange
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from math import fsum, isclose
from typing import Any

from ..readers.settings.results import BookingSettings
from ..store.dictionary import label
from ..store.log import Entry
from ..store.manifest import Manifest
from .summary import parts_of_booked
from .workbook_page import Cell, Page, Table, Text
from .workbook_verdict import currency, remarks, verdict

Sheet = tuple[list[str], Sequence[Sequence[Any]]]
"""A table's column names and rows."""
Totals = Mapping[str, Any]

STATUSES = {
    "in_force": "In force, and valued",
    "given": "With a reserve taken over unchecked",
    "not_started": "Not yet started",
    "expired": "Expired",
    "ended": "Ended by an exit",
    "excluded": "Left out by a filter",
    "quarantined": "Set aside because of faults",
}
BROKEN_DOWN = (
    "policies",
    "sum_insured",
    "reserve_booked",
    "reserve_given",
    "reserve_ceded",
    "reserve_retained",
    "best_estimate",
    "best_estimate_ceded",
    "best_estimate_retained",
)
AT_THE_START = ("policies", "reserve_booked", "reserve_retained", "best_estimate")
IN_THE_YEAR = {
    "Premiums": ["premiums"],
    "Benefits and surrenders": ["survival_benefits", "death_benefits", "surrenders"],
    "Expenses and commissions": ["expenses", "commissions"],
    "Interest": ["interest"],
    "Profit": ["profit"],
    "Retained profit": ["profit_retained"],
}
FLOORS = {"zero": "zero", "surrender_value": "its surrender value"}


def add_overview(
    book: Any, run: Manifest, sheets: Mapping[str, Sheet], log: Sequence[Entry]
) -> None:
    Page(book, "Overview", list(_blocks(run, sheets, log))).write(f"Run {run['run_id']}")


def _blocks(
    run: Manifest, sheets: Mapping[str, Sheet], log: Sequence[Entry]
) -> Iterator[Text | Table]:
    totals = run["totals"]
    yield Text(f"Reserves at {run['valuation_date']}", "title")
    yield Text(f"{currency(run)}. They are shown rounded to whole units.")
    yield verdict(run, log)
    yield from remarks(run, log)
    yield _booked(run)
    if "best_estimate" in totals:
        yield _best_estimate(totals)
    for by in ("product", "basis"):
        yield _breakdown(by, sheets["summary"], totals)
    yield _input_rows(totals["reconciliation"])
    if "forecast" in sheets and sheets["forecast"][1]:
        yield _forecast(sheets["forecast"], run)


def _sides(totals: Totals) -> list[str]:
    reinsured = "reserve_ceded" in totals
    return ["", "Gross of reinsurance", "Ceded", "Retained"] if reinsured else ["", "Amount"]


def _those_there(totals: Totals, *names: str) -> list[Cell]:
    return [totals[name] for name in names if name in totals]


def _booked(run: Manifest) -> Table:
    totals, booking = run["totals"], BookingSettings(**run["config"]["booking"])
    parts = parts_of_booked(booking, totals)
    rows: list[list[Cell]] = [[text, totals[name]] for name, text in parts.items()]
    explained = fsum(totals[name] for name in parts)
    if not isclose(explained, totals["reserve_booked"], rel_tol=1e-9, abs_tol=0.5):
        rows.append(["Not explained by these parts", totals["reserve_booked"] - explained])
    booked = _those_there(totals, "reserve_booked", "reserve_ceded", "reserve_retained")
    notes = ["This is the reserve for the balance sheet."]
    if booking.floor != "none":
        notes.append(f"The floor raises each valued policy to at least {FLOORS[booking.floor]}.")
    notes.append(
        "What is taken over unchecked was given in the portfolio, and neither valued nor checked."
        if "reserve_given" in totals
        else "None of it was taken over unchecked."
    )
    if "reserve_ceded" not in totals:
        notes.append("The run has no reinsurance treaties, so nothing is ceded.")
    total: list[Cell] = [label("reserve_booked"), *booked]
    return Table("The booked reserve", _sides(totals), rows, [total], " ".join(notes))


def _best_estimate(totals: Totals) -> Table:
    outgo = ("benefits", "surrenders", "expenses", "commissions")
    rows: list[list[Cell]] = [[name.capitalize(), totals[f"pv_{name}"]] for name in outgo]
    rows.append(["Less premiums", -totals["pv_premiums"]])
    best = _those_there(totals, "best_estimate", "best_estimate_ceded", "best_estimate_retained")
    sums: list[list[Cell]] = [[label("best_estimate"), *best]]
    note = "This is the present value of expected outgo less premiums, and can be negative."
    if "reserve_given" in totals:
        note += " It leaves out the business whose reserve was taken over unchecked."
    if "risk_margin" in totals:
        margin, gross = totals["risk_margin"], totals["best_estimate"]
        sums += [[label("risk_margin"), margin], ["Best estimate plus risk margin", gross + margin]]
        note += " The risk margin covers life underwriting risk alone."
        if "best_estimate_retained" in totals:
            sums[1] += [None, margin]
            sums[2] += [totals["best_estimate_ceded"], totals["best_estimate_retained"] + margin]
            note += " It is worked out after reinsurance, and is the same in both columns."
    return Table("The best estimate", _sides(totals), rows, sums, note)


def _summed(sheet: Sheet, by: str, figures: Sequence[Sequence[str]]) -> dict[Any, list[float]]:
    """For each value of the column `by`, the figures, each of which is a sum of columns."""
    columns, rows = sheet
    groups: dict[Any, list[Sequence[Any]]] = defaultdict(list)
    for row in rows:
        groups[row[columns.index(by)]].append(row)
    places = [[columns.index(name) for name in names] for names in figures]
    return {
        key: [fsum(row[k] or 0 for row in group for k in added) for added in places]
        for key, group in groups.items()
    }


def _breakdown(by: str, summary: Sheet, totals: Totals) -> Table:
    names = [name for name in BROKEN_DOWN if name in totals]
    headers = ["Of which unchecked" if name == "reserve_given" else label(name) for name in names]
    sums, booked = _summed(summary, by, [[name] for name in names]), names.index("reserve_booked")
    largest_first = sorted(sums, key=lambda key: (-sums[key][booked], key or ""))
    rows: list[list[Cell]] = [[key or "(none)", *sums[key]] for key in largest_first]
    total: list[Cell] = ["Total", *_those_there(totals, *names)]
    note = "An annuity's sum insured is its yearly amount, and a rider counts as no policy."
    if "reserve_given" in totals and "best_estimate" in totals:
        note += " Business that was taken over unchecked has no best estimate."
    return Table(f"By {by}", [by.capitalize(), *headers], rows, [total], note)


def _input_rows(statuses: Mapping[str, Totals]) -> Table:
    names = ("input_rows", "policies", "sum_insured")
    rows: list[list[Cell]] = [
        [STATUSES.get(status, status), *_those_there(sums, *names)]
        for status, sums in statuses.items()
        if sums["input_rows"] or status == "in_force"
    ]
    total: list[Cell] = ["Total", *(fsum(sums[n] for sums in statuses.values()) for n in names)]
    note = "Only the rows that are valued, or whose reserve is taken over, are in the other tables."
    headers = ["Status", *map(label, names)]
    return Table("Every row of the portfolio", headers, rows, [total], note)


def _forecast(forecast: Sheet, run: Manifest) -> Table:
    stocks = {f"{label(name)} at the start": [name] for name in AT_THE_START if name in forecast[0]}
    flows = {header: names for header, names in IN_THE_YEAR.items() if names[0] in forecast[0]}
    years = _summed(forecast, "year", [*stocks.values(), *flows.values()])
    day = date.fromisoformat(run["valuation_date"])
    rows: list[list[Cell]] = [[str(_later(day, year)), *years[year]] for year in sorted(years)]
    sums = [fsum(column) for column in zip(*years.values(), strict=True)]
    total: list[Cell] = ["Total of all years, not discounted"]
    total += [*[None] * len(stocks), *sums[len(stocks) :]]
    note = (
        "This is today's business alone, on the best estimate's assumptions. Profit is premiums "
        "and interest, less outgo and the rise in the booked reserve."
    )
    if "reserve_retained" in forecast[0]:
        note += " Figures are gross of reinsurance unless they are called retained."
    if "reserve_given" in run["totals"]:
        note += " Reserves that were taken over unchecked are left out."
    return Table("The forecast", ["Year that starts on", *stocks, *flows], rows, [total], note)


def _later(day: date, years: int) -> date:
    year = day.year + years
    return date(year, day.month, min(day.day, monthrange(year, day.month)[1]))
