"""A movement between two runs as a workbook."""

from pathlib import Path
from typing import Any

from . import accounts
from .movement import EXPERIENCE, LEDGER, MovementFigures, checked, notes_of
from .movement_lines import LINES
from .workbook import write_sheets

Sheet = tuple[list[str], Any]
Sheets = dict[str, Sheet]


def write_workbook(moved: MovementFigures, path: Path) -> None:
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

    sheets: Sheets = {"movement": (["line", "label", *measures], lines(moved["movements"]))}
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
    if margin := moved.get("risk_margin"):
        sheets["risk_margin"] = list(margin), [list(margin.values())]
    if moved["accounts"]:
        sheets |= _accounts(moved, by)
    if moved["actual_to_expected"]:
        sheets["actual_to_expected"] = _actual_to_expected(moved, by)
    runs = [[f"The {side} run is {moved[side]['run_id']}."] for side in ("old", "new")]
    basis = [accounts.basis_of_accounts(moved), checked(moved)] if moved["accounts"] else []
    basis += [accounts.EXPOSURE] if moved["actual_to_expected"] else []
    sheets["notes"] = ["note"], runs + [[note] for note in (*basis, *notes_of(moved))]
    write_sheets(path, sheets)


def _accounts(moved: MovementFigures, by: list[str]) -> Sheets:
    sheets: Sheets = {}
    headers = ["line", "label", *map(str.lower, accounts.sides_of(moved))]
    for name, lines in (("accounts", accounts.account_lines), ("sources", accounts.source_lines)):
        rows = [
            [
                [*figures.get("segment", {}).values(), line.key, _label(line), *line.amounts]
                for line in lines(list(accounts.sides_of(figures).values()), figures is moved)
            ]
            for figures in (moved, *moved["segments"])
        ]
        sheets[name] = headers, rows[0]
        if by:
            sheets[f"{name}_by_segment"] = [*by, *headers], [row for of in rows[1:] for row in of]
    if compared := [[line.key, line.label, *line.amounts] for line in accounts.ledger_lines(moved)]:
        sheets["ledger"] = ["line", "label", *map(str.lower, LEDGER)], compared
    return sheets


def _label(line: accounts.Line) -> str:
    """A sheet has no indents to show that a kind of claim is part of the line above it."""
    return f"of which {line.label.lower()}" if line.kind == "line" else line.label


def _actual_to_expected(moved: MovementFigures, by: list[str]) -> Sheet:
    keys = ["event", "assumption", "by", "band"]
    measures = [(of, name) for of in ("count", "amount") for name in accounts.COMPARED]
    rows = [
        [
            *figures.get("segment", dict.fromkeys(by, "all")).values(),
            *(row[key] for key in keys),
            *(row[of][name] for of, name in measures),
        ]
        for figures in (moved, *moved["segments"])
        for row in figures["actual_to_expected"]
    ]
    return [*by, *keys, *map("_".join, measures)], rows
