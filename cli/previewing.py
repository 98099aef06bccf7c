"""The command `preview`."""

from argparse import Namespace
from collections.abc import Iterator, Sequence

from ..readers.settings.changes import parse_changes
from ..report.summary import aligned, headline_amounts, in_currency, reconciliation_lines
from ..store import dictionary
from ..valuation.preview import UNCHECKED, Preview, previews
from .output import say, say_json

PART = "  of which "


def preview(arguments: Namespace) -> int:
    changes = parse_changes(arguments.set, "bases.*.interest=0.0225")
    results = previews(arguments.config, changes, arguments.date)
    before, after = results[0], results[-1]
    currency = in_currency(after.config.model_dump())
    lines = [f"Unchecked preview of the valuation at {after.config.day}{currency}"]
    lines += [f"  with {pair}" for pair in arguments.set]
    lines += ["", *reconciliation_lines(after.totals["reconciliation"])]
    lines += ["", *aligned(list(_amounts(results))), ""]
    if after.totals["reconciliation"]["quarantined"]["input_rows"]:
        lines.append("  Quarantined rows are NOT in these figures; `check` gives the reasons.")
    lines += [f"  {text}" for text in after.notes]
    lines += [f"  Warning: {text}" for text in after.warnings]
    say(*lines, f"  {UNCHECKED}", to_stderr=arguments.json)
    if arguments.json:
        figures = {"status": "unchecked", "valuation_date": str(after.config.day), **after.totals}
        figures |= {"warnings": after.warnings} | ({"notes": after.notes} if after.notes else {})
        say_json(figures | ({"before": before.totals} if changes else {}))
    return 0


def _amounts(results: Sequence[Preview]) -> Iterator[list[str]]:
    """One row for each amount that either side has."""
    *others, after = (headline_amounts(side.config.model_dump(), side.totals) for side in results)
    if not others:
        yield from ([label, f"{amount:,.2f}"] for label, amount in after.values())
        return
    (before,) = others
    yield ["", "as it is", "changed", "change", ""]
    counts = [side.totals["policies"] for side in results]
    if counts[0] != counts[1]:
        yield ["Policies", *(f"{count:,}" for count in counts), f"{counts[1] - counts[0]:+,}", ""]
    for name in _in_order(list(before), list(after)):
        sides = [side.get(name) for side in (before, after)]
        labels = {side[0] for side in sides if side}
        label = labels.pop()
        if labels:  # each side's label has its own terms, so the plain one stands for both
            plain = dictionary.amounts()[name].label
            label = f"{PART}{plain.lower()}" if label.startswith(PART) else plain
        row = [label, *(f"{side[1]:,.2f}" if side else "" for side in sides), "", ""]
        if sides[0] and sides[1]:
            old, new = sides[0][1], sides[1][1]
            row[3:] = f"{new - old:+z,.2f}", f"{(new - old) / abs(old):+z.2%}" if old else ""
        yield row


def _in_order(before: list[str], after: list[str]) -> list[str]:
    """The names of both sides. One that the change removes keeps its place, under its whole."""
    names = list(after)
    for k, name in enumerate(before):
        if name not in names:
            names.insert(names.index(before[k - 1]) + 1 if k else 0, name)
    return names
