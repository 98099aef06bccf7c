"""The tie-out: reading the totals back from the manifest, the JSON, the terminal and the report.

Figures are found by their labels, as a person finds them, so one under the wrong label is wrong.
That is why the labels here are not taken from the registry. The suite `shown` judges the result.
"""

import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from ...engine.runner import task
from ...report.html import Report
from ...report.summary import summary_of
from ...store.manifest import Manifest
from ...store.runs import figures_of
from .page import Page, TableCell

NUMBER = r"([+-]?[\d,]+(?:\.\d+)?(?:e-\d+)?)"
KEYS = {"reserve_f": "grouped", "reserve_f_lower": "lower", "reserve_f_upper": "upper"}
"""In the manifest and the JSON, `reserve_f` is the groups' total and not the policies'."""
LABELS = {
    "rows": "input_rows",
    "policies": "policies",
    "sum insured": "sum_insured",
    "unearned premium": "unearned_premium",
    "yearly premium in force": "premium_in_force",
    "net reserve": "reserve_exact",
    "zillmer reserve": "reserve_zillmer",
    "gross reserve": "reserve_gross",
    "full preliminary term": "reserve_fpt",
    "at actual premiums": "reserve_actual",
    "bonus reserve": "reserve_bonus",
    "best estimate plus margin": "provision",
    "best estimate": "best_estimate",
    "profit": "profit",
    "retained profit": "profit_retained",
    **{
        f"pv {part}": f"pv_{part}"
        for part in ("premiums", "benefits", "surrenders", "expenses", "commissions")
    },
    "risk margin": "risk_margin",
    "model points' bound": "model_point_bound",
    "its change": "change",
    "rises alone": "adverse_change",
    "amount": "amount",
    "yearly gap": "premium_gap_in_force",
    "surrender values": "surrender_value",
    "booked": "reserve_booked",
    "added by the floor": "floor_addition",
    "of which added by the floor": "floor_addition",
    "reserve for running costs": "reserve_expense",
    "interest reserve": "reserve_interest",
    "of which interest reserve": "reserve_interest",
    "taken over unchecked": "reserve_given",
    "of which taken over unchecked": "reserve_given",
    "ceded reserve": "reserve_ceded",
    "retained reserve": "reserve_retained",
    "ceded best estimate": "best_estimate_ceded",
    "retained best estimate": "best_estimate_retained",
    "ceded change": "change_ceded",
    "sum ceded": "sum_ceded",
    "f-method": "grouped",
    "proven lower bound": "lower",
    "proven upper bound": "upper",
    "premiums held": "reserve_held",
    "change, held": "change_held",
    "lah's error": "error_held",
    "premiums recomputed": "reserve_exact",
    "change, recomputed": "change",
}
"""How a label starts, and the figure that it promises."""
PHRASES = {
    "Booked reserve {}": ["reserve_booked"],
    "Net reserve {}": ["reserve_exact"],
    "F-method {} proven half-width {}": ["grouped", "half_width"],
    "Policies in force {} insured for {}": ["policies", "sum_insured"],
    "Yearly premium in force {}": ["premium_in_force"],
    "{} groups give {}, which is {} from": ["groups", "grouped", "grouping_error"],
    "lies from {} to {}": ["lower", "upper"],
}
CARDS = {
    "best_estimate": {"Best estimate {}": ["best_estimate"]},
    "risk_margin": {
        "Best estimate plus margin {} with a risk margin of {}": ["provision", "risk_margin"]
    },
    "model_point_bound": {"best estimate is proven to lie within {} of": ["model_point_bound"]},
    "reserve_given": {"; {} of it was taken over unchecked": ["reserve_given"]},
    "reserve_ceded": {"Retained reserve {} after ceding {}": ["reserve_retained", "reserve_ceded"]},
}
"""The phrases that a report must have if the run has an amount."""
LISTS = ("booking", "headlines", "reserves")
"""The report's tables, by id, that have a line for each total."""
BY_NAME = {
    **dict.fromkeys(["product", "estimates", "ceded_products", "gaps"], "product"),
    **dict.fromkeys(["treaties", "sums_ceded"], "treaty"),
    "basis": "basis",
    "statuses": "status",
    "scenarios": "scenario",
    "shocks": "risk",
    "forecast": "year",
}
"""Those whose lines are matched by their names, with what the lines are."""
BY_NUMBER = {
    **dict.fromkeys(["interest", "lah"], "interest"),
    **dict.fromkeys(["segments", "ceded_segments"], "segments"),
    **{name: name for name in ("mortality", "company", "exclusions")},
}
TOTALS_OF = {
    "statuses": ("status", "all"),
    "exclusions": ("status", "excluded"),
    "shocks": ("risk", "total"),
    "sums_ceded": ("all treaties", ""),
    "forecast": ("all years", ""),
}
"""The line that a table's total stands for, unless that is the whole book."""
ALWAYS_SHOWN = {"reserve_exact", "reserve_booked", "premium_in_force"}
ALWAYS_THERE = {"booking", "reserves", "product", "basis", "statuses", "company", "interest"}


class Shown(NamedTuple):
    """A figure as it stands in one place. `rounding` is half a unit of its last digit."""

    part: str
    line: str
    figure: str
    shown: float | None
    rounding: float = 0.0
    place: str = ""


@task(local=True)
def read_totals_back(report: Report) -> list[Shown]:
    """Read every total from where a reader will find it."""
    run: Manifest = report.run | {"accepted": None}  # the user's text could look like anything
    amounts = [name for name in report.amounts if name != "reserve_f"]
    amounts += ["risk_margin"] * bool(run["config"]["risk_margin"])
    amounts += ["model_point_bound"] * bool(run["config"]["model_points"])
    places = {
        "manifest": _in_json(run["totals"], amounts),
        "JSON": _in_json(figures_of(run, "published", Path()), amounts),
        "terminal": _in_terminal(summary_of(run, "published", Path())),
        "report": _in_report(Page(report.html(run)), amounts),
    }
    return [shown._replace(place=place) for place in places for shown in places[place]]


def _in_json(figures: Mapping[str, Any], amounts: list[str]) -> Iterator[Shown]:
    def number(value: float | None) -> float | None:
        return None if value is None else float(value)

    figures = json.loads(json.dumps(figures))
    for key in ("policies", "sum_insured", "groups", "policies_exact", *amounts, *KEYS):
        yield Shown("total", "", KEYS.get(key, key), number(figures.get(key)))
    for status, sums in figures["reconciliation"].items():
        for key in ("input_rows", "policies", "sum_insured"):
            yield Shown("status", status.replace("_", " "), key, number(sums.get(key)))


def _shown(part: str, line: str, figure: str, text: str) -> Shown:
    if not re.fullmatch(NUMBER, text):
        return Shown(part, line, figure, None)
    places = len(text.partition(".")[2])
    return Shown(part, line, figure, float(text.replace(",", "")), 0.5 * 10**-places)


def _promised(label: str) -> str:
    return next((name for start, name in LABELS.items() if label.lower().startswith(start)), label)


def _in_terminal(text: str) -> Iterator[Shown]:
    lines = [re.split(" {2,}", line.strip()) for line in text.splitlines()]
    amounts = [_shown("total", "", _promised(line[0]), line[1]) for line in lines if len(line) == 2]
    headers = next(line for line in lines if len(line) == 3)
    for status, *cells in (line for line in lines if len(line) == 4):
        for header, cell in zip(headers, cells, strict=True):
            yield _shown("status", status, _promised(header), cell)
    yield from amounts
    for needed in ALWAYS_SHOWN - {shown.figure for shown in amounts}:
        yield Shown("total", "", needed, None)


def _in_report(page: Page, amounts: list[str]) -> Iterator[Shown]:
    # The card with the margin takes the place of the best estimate's.
    replaced = {"best_estimate"} if "risk_margin" in amounts else set()
    cards = {
        k: x for name in amounts if name not in replaced for k, x in CARDS.get(name, {}).items()
    }
    for phrase, figures in (PHRASES | cards).items():
        match = re.search(phrase.replace("{}", NUMBER), page.prose)
        for k, figure in enumerate(figures, 1):
            yield _shown("total", "", figure, match[k] if match else "")
    for name in (*LISTS, *BY_NAME, *BY_NUMBER):
        if name in ALWAYS_THERE or page.tables[name]:
            ((headers, *rows),) = page.tables[name]
            if name in LISTS:
                yield from (_shown("total", "", _promised(x[0].text), x[1].text) for x in rows)
            else:
                yield from _in_table(name, headers, rows)


def _in_table(name: str, headers: list[TableCell], rows: list[list[TableCell]]) -> Iterator[Shown]:
    part, whole = (BY_NAME | BY_NUMBER)[name], TOTALS_OF.get(name, ("total", ""))
    for k, header in enumerate(headers):
        if (figure := _promised(header.text)) not in LABELS.values() or header.is_label:
            continue
        lines = []
        for number, row in enumerate(rows, 1):
            line, cell = row[0].text if name in BY_NAME else str(number), row[k]
            if cell.row_kind != "total":
                lines.append(_shown(part, line, figure, cell.text))
            if cell.row_kind not in ("total", "others"):
                yield lines[-1]
            elif cell.row_kind == "total" and cell.text:
                yield _shown(*whole, figure, cell.text)
        if part in ("product", "basis", "segments"):  # so that no line is left out
            total = float(sum(shown.shown or 0 for shown in lines))
            yield Shown("lines", "", figure, total, 0.5 * len(lines))
