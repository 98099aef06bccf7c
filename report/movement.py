"""A movement between two runs as tables, and as lines for the terminal."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from . import accounts
from .movement_lines import GROUPS, MEASURES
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
LEDGER = ("Ledger", "Ours", "Difference")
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
    if margin := moved.get("risk_margin"):
        text = "The risk margin changed by {change:+z,.2f}, from {old:,.2f} to {new:,.2f}."
        lines += ["", text.format(**margin)]
    if experience := moved["experience"]:
        shown = [
            (label, "–" if experience[n] is None else format(experience[n], form))
            for n, (label, form) in EXPERIENCE.items()
        ]
        lines += [
            "",
            "Experience, on the old basis and the net and bonus reserves",
            *aligned(shown),
        ]
    for measure in moved["movements"] if moved["segments"] else ():
        lines += _by_segment(f"{MEASURES[measure]} by segment", *segment_rows(moved, measure))
    lines += ["", "The parts are measured in the order shown."]
    if moved["accounts"]:
        lines += _accounts(moved)
    if totals := [
        [
            title,
            *accounts.in_words(of[0].amounts[0], 2),
            *accounts.in_words(of[0].amounts[1], 0)[2:],
        ]
        for title, of in accounts.studies(moved, []).items()
    ]:
        headers = ["", "actual", "expected", "ratio", "95% interval", "by amount", "95% interval"]
        lines += ["", "Actual against expected, on central exposure", *aligned([headers, *totals])]
    return [*lines, "", *filter(None, [checked(moved)]), *notes_of(moved)]


def _by_segment(
    title: str, headers: list[str], segments: list[tuple[str, list[Any]]]
) -> Iterator[str]:
    cells = [[name, *(f"{x:z,.0f}" for x in parts)] for name, parts in segments[:MOST_SEGMENTS]]
    yield from ["", title, *aligned([["", *headers], *cells])]
    if len(segments) > MOST_SEGMENTS:
        yield f"  The largest {MOST_SEGMENTS} of {len(segments):,}; --json has them all."


def _accounts(moved: MovementFigures) -> Iterator[str]:
    sides = accounts.sides_of(moved)
    statements = list(sides.values())
    for title, headers, lines in (
        ("Accounts", sides, accounts.account_lines(statements)),
        ("Sources of surplus", sides, accounts.source_lines(statements)),
        ("Against the ledger", LEDGER, accounts.ledger_lines(moved)),
    ):
        if rows := [
            [("    " if kind == "line" else "  ") + label, *(f"{x:z,.2f}" for x in amounts)]
            for kind, _, label, amounts in lines
        ]:
            yield from ["", *aligned([[title, *headers], *rows], indent="")]
    for title, table in surplus_by_segment(moved).items():
        yield from _by_segment(title, *table)
    yield from ["", accounts.basis_of_accounts(moved)]


def surplus_by_segment(
    moved: MovementFigures,
) -> dict[str, tuple[list[str], list[tuple[str, list[Any]]]]]:
    """By its title, each table's headers, and each segment's name and amounts."""
    segments, tables = largest_first(moved), {}
    sides = accounts.sides_of(moved) if segments and moved["accounts"] else {}
    for title, lines_of in (
        ("Accounts by segment", accounts.account_lines),
        ("Sources of surplus by segment", accounts.main_source_lines),
    ):
        for side in sides:
            statements = [accounts.sides_of(segment)[side] for _, segment in segments]
            lines = [line for line in lines_of(statements) if line.kind != "line"]
            tables[f"{title}, {side.lower()}" if moved["ceded"] else title] = (
                [line.label for line in lines],
                [(name, [x.amounts[k] for x in lines]) for k, (name, _) in enumerate(segments)],
            )
    return tables


def largest_first(moved: MovementFigures) -> list[tuple[str, MovementFigures]]:
    """The segments with their names, by their new booked reserves."""
    named = [(name_of(segment), segment) for segment in moved["segments"]]
    return sorted(named, key=lambda pair: -abs(pair[1]["movements"]["reserve_booked"]["new"]))


def checked(moved: MovementFigures) -> str | None:
    if not (sample := moved["second_opinion"]):
        return None
    return f"A second opinion rolled {sample['policies']:,} policies forward, and agrees."
