"""Which totals have moved too far since the previous run, in the book and in each of its products.

A product's move counts only if it matters to the whole book, alone or together with the others.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from . import Finding

FIGURES = {"policies": "policies", "sum_insured": "sum insured", "reserve_exact": "net reserve"}
TURNOVER = 0.15
"""What new business or lapses may add or take in a year, beyond `max_change`."""
MovesRow = Mapping[str, Any]
"""A row of `checks/moves`."""


class Move(NamedTuple):
    subject: str
    words: str
    excess: float
    """The distance from what was expected, as a share, less what turnover and chance explain."""
    share_of_book: float
    """That distance, less ordinary entries and exits, as a share of the book's total."""


def allowance(direction: float, years: float) -> float:
    return float(abs((1 + (TURNOVER if direction > 0 else -TURNOVER)) ** years - 1))


def moved_totals(
    lines: Sequence[MovesRow], since: str, years: float, limit: float, materiality: float
) -> Iterator[Finding]:
    """`lines` start with the whole book's. What is out of line there is not repeated by product."""
    book, *products = lines
    by_subject: dict[str, list[Move]] = {}
    for figure in FIGURES:
        moves = [_move(book, book, figure, years)]
        if moves[0].excess <= limit:
            by_product = [_move(line, book, figure, years) for line in products if line["sampled"]]
            moves += _material(by_product, limit, materiality)
        for move in moves:
            by_subject.setdefault(move.subject, []).append(move)
    for subject, moves in by_subject.items():
        keys = "`max_change`" + " or `materiality`" * (subject != _subject(book))
        text = (
            f"{since}, {subject} has moved more than time explains: "
            f"{'; '.join(move.words for move in moves if move.excess > limit)}. "
            f"Check the extract, or raise {keys} under [checks]"
        )
        yield Finding("change", text, max(move.excess for move in moves))


def _material(moves: Sequence[Move], limit: float, materiality: float) -> list[Move]:
    """Leaves out the small moves beyond the limit, unless they add up. A fall offsets no rise."""

    def is_small(move: Move) -> bool:
        return move.excess > limit and move.share_of_book <= materiality

    add_up = sum(move.share_of_book for move in moves if is_small(move)) > materiality
    return [move for move in moves if add_up or not is_small(move)]


def _move(line: MovesRow, book: MovesRow, figure: str, years: float) -> Move:
    before, expected, now = (
        line[f"{figure}_{when}"] or 0 for when in ("before", "expected", "now")
    )
    distance, size = abs(now - expected), _size(line, figure)
    ordinary, chance = line[f"{figure}_replaced"] * (now > expected), 0.0
    if line is not book:
        ordinary = line[f"{figure}_{'entered' if now > expected else 'left'}"]
        chance = line["sampled"] ** -0.5  # few policies move by chance
    if size:
        excess = distance / size - allowance(now - expected, years) - max(chance, ordinary / size)
    else:
        excess = float(distance > ordinary) - chance
    change = f"{(now - before) / abs(before):+,.1%}, " if before else ""
    return Move(
        _subject(line),
        f"{FIGURES[figure]} from {before:,.0f} to {now:,.0f} "
        f"({change}{expected:z,.0f} was expected)",
        excess,
        (distance - ordinary) / (_size(book, figure) or 1),
    )


def _size(line: MovesRow, figure: str) -> float:
    """What a move is a share of. It rests on the previous run, so a bad extract cannot raise it."""
    sizes = [line[f"{figure}_before"], line[f"{figure}_expected"]]
    sizes += [line["reserve_size"]] * (figure == "reserve_exact")
    return float(max(abs(size or 0) for size in sizes))


def _subject(line: MovesRow) -> str:
    if line["basis"] is None:
        return "the whole book"
    return f"{line['product']} on basis {line['basis']}"
