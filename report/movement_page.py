"""A movement between two runs as a page."""

from textwrap import fill
from typing import Any

from . import accounts, charts
from .html import template
from .movement import (
    EXPERIENCE,
    LEDGER,
    MOST_SEGMENTS,
    MovementFigures,
    checked,
    largest_first,
    name_of,
    notes_of,
    rows_of,
    segment_rows,
    surplus_by_segment,
)
from .movement_lines import MEASURES

LABEL_WIDTH = 30
"""The characters that fit beside a waterfall."""


def page(moved: MovementFigures) -> str:
    rows = list(rows_of(moved))
    waterfalls = {
        name: charts.waterfall(
            [
                (fill(row.label, LABEL_WIDTH), float(row.amounts[k]))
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
        checked=checked(moved),
        studies=accounts.studies(moved, largest_first(moved)[:MOST_SEGMENTS]),
        exposure=accounts.EXPOSURE,
        in_words=accounts.in_words,
        **(_accounts(moved) if moved["accounts"] else {}),
    )


def _accounts(moved: MovementFigures) -> dict[str, Any]:
    sides = accounts.sides_of(moved)
    statements = list(sides.values())
    return {
        "sides": sides,
        "account_lines": list(accounts.account_lines(statements)),
        "source_lines": list(accounts.source_lines(statements)),
        "ledger": LEDGER,
        "ledger_lines": list(accounts.ledger_lines(moved)),
        "basis_of_accounts": accounts.basis_of_accounts(moved),
        "surplus_by_segment": surplus_by_segment(moved),
    }
