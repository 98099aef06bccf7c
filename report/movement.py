"""A movement between two runs for the terminal, as a page and as a workbook."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from .movement_lines import GROUPS, LINES, MEASURES
from .summary import aligned

MovementFigures = Mapping[str, Any]
EXPERIENCE = {
    "deaths": ("Deaths", ",.0f"),
    "expected_deaths": ("Expected deaths", ",.2f"),
    "actual_to_expected": ("Actual to expected", ".0%"),
    "expected_strain": ("Expected death strain", "z,.2f"),
    "actual_strain": ("Actual death strain", "z,.2f"),
    "mortality_profit": ("Mortality profit", "+z,.2f"),
    "surrenders": ("Surrenders", ",.0f"),
}
MOST_SEGMENTS = 40


class Row(NamedTuple):
    """`kind` is `total`, `group` or `line`. It has an amount for each measure."""

    kind: str
    label: str
    amounts: list[Any]


def rows_of(moved: MovementFigures) -> Iterator[Row]:
    """The lines that reach half a cent, under their groups."""
    movements, counts = list(moved["movements"].values()), moved["counts"]
    yield Row("total", f"At {moved['old']['run_id'][:10]}", [m["old"] for m in movements])
    for group, lines in GROUPS.items():
        yield Row("group", group, [sum(m["lines"][name] for name in lines) for m in movements])
        for name, label in lines.items():
            amounts = [m["lines"][name] for m in movements]
            if counts.get(name) or any(abs(amount) >= 0.005 for amount in amounts):
                yield Row(
                    "line", label + (f" ({counts[name]:,})" if name in counts else ""), amounts
                )
    yield Row("total", f"At {moved['new']['run_id'][:10]}", [m["new"] for m in movements])
    yield Row("group", "Change", [m["change"] for m in movements])


def segment_rows(
    moved: MovementFigures, measure: str
) -> tuple[list[str], list[tuple[str, list[Any]]]]:
    """The headers of a measure's groups, and each segment's name and amounts, the largest first."""
    groups = {"Transfers": ["transfers"], **GROUPS}
    rows = []
    for segment in moved["segments"]:
        parts = segment["movements"][measure]
        sums = [sum(parts["lines"][name] for name in lines) for lines in groups.values()]
        rows.append((name_of(segment), [parts["old"], *sums, parts["new"]]))
    return ["Old", *groups, "New"], sorted(rows, key=lambda row: -abs(row[1][-1]))


def name_of(segment: MovementFigures) -> str:
    return ", ".join(
        "(empty)" if cell is None else cell[:60] for cell in segment["segment"].values()
    )


def notes_of(moved: MovementFigures) -> list[str]:
    notes = [
        f"The {side} run has {aside['input_rows']:,} quarantined rows, "
        f"insured for {aside['sum_insured']:,.2f}."
        for side, aside in moved["quarantined"].items()
        if aside["input_rows"]
    ]
    if unsplit := moved["not_split"]:
        notes.append(
            f"Of the altered part, {sum(u['amount'] for u in unsplit):+,.2f} could not be "
            f"split, as {sum(u['rows'] for u in unsplit):,} policies cannot be revalued:"
        )
        notes += [
            f"  {u['rows']:,} such as {u['first_policy']}, at {u['reason']}" for u in unsplit[:5]
        ]
    return notes + list(moved["notes"])


def terminal(moved: MovementFigures) -> list[str]:
    indents, forms = {"total": "", "group": "  ", "line": "    "}, {"total": ",.2f"}
    rows = [
        [indents[kind] + label, *(format(x, forms.get(kind, "+z,.2f")) for x in amounts)]
        for kind, label, amounts in rows_of(moved)
    ]
    lines = [f"From {moved['old']['run_id']}", f"to   {moved['new']['run_id']}", ""]
    lines += aligned([["", *(MEASURES[name] for name in moved["movements"])], *rows], indent="")
    if experience := moved["experience"]:
        shown = [
            (label, "–" if experience[n] is None else format(experience[n], form))
            for n, (label, form) in EXPERIENCE.items()
        ]
        lines += ["", "Experience, on the old basis and the net reserve", *aligned(shown)]
    for measure in moved["movements"] if moved["segments"] else ():
        headers, segments = segment_rows(moved, measure)
        cells = [[name, *(f"{x:z,.0f}" for x in parts)] for name, parts in segments[:MOST_SEGMENTS]]
        lines += ["", f"{MEASURES[measure]} by segment", *aligned([["", *headers], *cells])]
        if len(segments) > MOST_SEGMENTS:
            lines.append(
                f"  The largest {MOST_SEGMENTS} of {len(segments):,}; --json has them all."
            )
    return [*lines, "", "The parts are measured in the order shown.", *notes_of(moved)]


def page(moved: MovementFigures) -> str:
    from . import charts
    from .html import template

    rows = list(rows_of(moved))
    waterfalls = {
        name: charts.waterfall(
            [
                (row.label, float(row.amounts[k]))
                for row in rows
                if row.kind == "total" or (row.kind == "line" and abs(row.amounts[k]) >= 0.5)
            ]
        )
        for k, name in enumerate(moved["movements"])
    }
    return template("movement.html").render(
        moved=moved,
        measures={name: MEASURES[name] for name in moved["movements"]},
        rows=rows,
        waterfalls=waterfalls,
        segments={name: segment_rows(moved, name) for name in moved["movements"]},
        experience=EXPERIENCE,
        name_of=name_of,
        notes=notes_of(moved),
        most=MOST_SEGMENTS,
    )


def write_workbook(moved: MovementFigures, path: Path) -> None:
    from .workbook import write_sheets

    measures, segments = list(moved["movements"]), moved["segments"]
    by = list(segments[0]["segment"]) if segments else []

    def lines(parts: MovementFigures) -> list[list[Any]]:
        names = {"transfers": "Transfers"} | LINES
        amounts = [
            [n, names[n], *(parts[m]["lines"][n] for m in measures)]
            for n in parts[measures[0]]["lines"]
        ]
        old, new = (
            [side, side.title(), *(parts[m][side] for m in measures)] for side in ("old", "new")
        )
        return [old, *(line for line in amounts if any(line[2:])), new]

    sheets: dict[str, tuple[list[str], Any]] = {
        "movement": (["line", "label", *measures], lines(moved["movements"]))
    }
    if segments:
        cells = [
            [*s["segment"].values(), *line] for s in segments for line in lines(s["movements"])
        ]
        sheets["segments"] = [*by, "line", "label", *measures], cells
    if moved["experience"]:
        whole = {"segment": dict.fromkeys(by, "all"), "experience": moved["experience"]}
        cells = [
            [*s["segment"].values(), *map(s["experience"].get, EXPERIENCE)]
            for s in (whole, *segments)
        ]
        sheets["experience"] = [*by, *EXPERIENCE], cells
    runs = [[f"The {side} run is {moved[side]['run_id']}."] for side in ("old", "new")]
    sheets["notes"] = ["note"], runs + [[note] for note in notes_of(moved)]
    write_sheets(path, sheets)
