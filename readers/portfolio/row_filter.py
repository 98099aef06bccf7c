"""Which rows `filter` keeps and a treaty `covers`."""

import re
from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple

from ... import sql
from ..errors import InputError, suggest
from ..files.names import fold
from ..questions import as_toml, ask
from ..settings.portfolio import PortfolioSettings
from .columns import COLUMNS
from .raw_value_counts import MOST_VALUES, commonest_values
from .raw_value_meanings import ParsingRules, interpret
from .staged import Staged

MOST_SHOWN = 20


class Condition(NamedTuple):
    """A staged column or a default, its raw values that are kept, and whether an empty one is."""

    column: str
    kept: list[str]
    empty_kept: bool


def normalised(raw: object) -> str:
    """Case and padding do not matter, and a code is the same whether stored as 1 or as 1.0."""
    return re.sub(r"^(\d+)\.0+$", r"\1", str("" if raw is None else raw).strip().lower())


def conditions(
    con: sql.Connection,
    staged: Staged,
    our_positions: Mapping[str, int],
    label: str,
    settings: PortfolioSettings,
) -> tuple[list[Condition], dict[str, str]]:
    """The filter's conditions, and notes on what each leaves out. A key is a header or our name."""
    filters, notes = [], dict[str, str]()
    excluded = {fold(header): values for header, values in settings.excluded.items()}
    for header, values in settings.filter.items():
        column, raw_values = _raw_values(
            con, staged, our_positions, label, header, "`filter`", values
        )
        accepted = set(map(normalised, values))
        kept = [raw for raw in raw_values if raw is not None and normalised(raw) in accepted]
        filters.append(Condition(column, kept, "" in accepted))
        dropped = {raw or "": n for raw, n in raw_values.items() if normalised(raw) not in accepted}
        notes[f"filter on {header}"] = f"excludes {_counted(dropped) or 'no row'}"
        listed = excluded.get(fold(header), [])
        known = set(map(normalised, listed))
        new = {raw.strip(): n for raw, n in dropped.items() if normalised(raw) not in known}
        if new and "*" not in listed:
            to_paste = [*listed, *new] if len(new) <= MOST_SHOWN and any(values) else ["*"]
            ask(
                notes,
                f"{label}, column {header}: `filter` would drop {_counted(new)}, which `excluded` "
                "does not list. If such policies are in force, add the value to `filter`, and map "
                "`paid_up` if their premiums have stopped. If not, set `excluded = "
                f"{{ {as_toml(header)} = {as_toml(to_paste)} }}` under [portfolio]",
            )
    return filters, notes


def _counted(rows_by_value: Mapping[str, int]) -> str:
    return ", ".join([f"{raw!r} ({n:,})" for raw, n in rows_by_value.items()][:MOST_SHOWN])


def treaty_conditions(
    con: sql.Connection,
    staged: Staged,
    positions: Mapping[str, int],
    label: str,
    covers: Mapping[str, list[str]],
    settings: PortfolioSettings,
    codes: Mapping[str, Sequence[str]],
) -> list[Condition]:
    """As for a filter. Under our name for a column of codes, a cell also matches by its meaning."""
    listed = []
    for key, values in covers.items():
        texts: list[str | None]
        if key in settings.defaults and key not in positions:
            texts = [str(settings.defaults[key])]
            column = sql.literal(texts[0])
        else:
            header = staged.headers[positions[key]] if key in positions else key
            column, counts = _raw_values(con, staged, positions, label, header, "cover", values)
            texts = list(counts)
        meanings: list[str | None] = texts
        if key in (*positions, *settings.defaults) and COLUMNS[key].kind == "code":
            rules = ParsingRules(codes.get(key, ()), None, None, date.max)
            meanings = [meaning.value for meaning in interpret(key, texts, settings, rules)[0]]
        accepted = set(map(normalised, values))
        kept = [
            raw
            for raw, meaning in zip(texts, meanings, strict=True)
            if normalised(raw) in accepted or (meaning and normalised(meaning) in accepted)
        ]
        listed.append(Condition(column, [raw for raw in kept if raw is not None], None in kept))
    return listed


def position_of(staged: Staged, ours: Mapping[str, int], label: str, key: str, use: str) -> int:
    """Where the column is that a header or our name stands for."""
    positions = {fold(name): k for name, k in ours.items()}
    positions |= {fold(header): k for k, header in enumerate(staged.headers)}
    if (position := positions.get(fold(key))) is None:
        raise InputError(f"{label}: no column {key!r} to {use} by; {suggest(key, staged.headers)}")
    return position


def _raw_values(
    con: sql.Connection,
    staged: Staged,
    ours: Mapping[str, int],
    label: str,
    key: str,
    use: str,
    values: list[str],
) -> tuple[str, Mapping[str | None, int]]:
    """The column that a header or our name stands for, and the rows with each of its raw values."""
    position = position_of(staged, ours, label, key, use)
    raw_values = commonest_values(con, staged.policies, [position])[position]
    if len(raw_values) > MOST_VALUES and any(values):  # empty cells are kept without a list
        raise InputError(
            f"{label}, column {key}: more than {MOST_VALUES:,} different values; {use} by a "
            "column of codes"
        )
    return f"c{position}", raw_values
