"""Which rows `filter` keeps and a treaty `covers`, and the warning about unfiltered states."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date
from typing import NamedTuple

from ... import sql
from ..errors import InputError, suggest
from ..files.names import fold
from ..settings.portfolio import PortfolioSettings
from ..warning_codes import coded
from .columns import COLUMNS
from .raw_value_counts import MOST_VALUES, commonest_values
from .raw_value_meanings import ParsingRules, interpret
from .staged import Staged

SAMPLE_ROWS = 100_000
STATUS = re.compile(
    "(?:pol|policy|contract|cover|record|current|vertrags?|policen?)?"
    "(?:status|statut|stato|estado|zustand|stat|inforce|(?:is)?active|aktiv)(?:code|cd|ind|flag)?"
)
ENDED = re.compile(
    "surrender(?:ed)?|lapsed?|dead|died|deceased|terminated|cancell?ed|matured|inactive|ntu"
    "|storn(?:o|iert)|gekündigt|rückkauf|verstorben|abgelaufen|rachat|racheté|résilié|décédé"
)


class Condition(NamedTuple):
    """A staged column or a default, its raw values that are kept, and whether an empty one is."""

    column: str
    kept: list[str]
    empty_kept: bool


def _normalised(raw: object) -> str:
    """Case and padding do not matter, and a code is the same whether stored as 1 or as 1.0."""
    return re.sub(r"^(\d+)\.0+$", r"\1", str("" if raw is None else raw).strip().lower())


def conditions(
    con: sql.Connection,
    staged: Staged,
    our_positions: Mapping[str, int],
    label: str,
    wanted: Mapping[str, list[str]],
) -> tuple[list[Condition], dict[str, str]]:
    """The filter's conditions, and notes on what each leaves out. A key is a header or our name."""
    filters, notes = [], {}
    for header, values in wanted.items():
        column, raw_values = _raw_values(con, staged, our_positions, label, header, "`filter`")
        accepted = set(map(_normalised, values))
        kept = [raw for raw in raw_values if raw is not None and _normalised(raw) in accepted]
        filters.append(Condition(column, kept, "" in accepted))
        others = [
            f"{raw or ''!r} ({rows:,})"
            for raw, rows in raw_values.items()
            if _normalised(raw) not in accepted
        ]
        notes[f"filter on {header}"] = f"excludes {', '.join(others[:20]) or 'no row'}"
    return filters, notes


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
            column, counts = _raw_values(con, staged, positions, label, header, "cover")
            texts = list(counts)
        meanings: list[str | None] = texts
        if key in (*positions, *settings.defaults) and COLUMNS[key].kind == "code":
            rules = ParsingRules(codes.get(key, ()), None, None, date.max)
            meanings = [meaning.value for meaning in interpret(key, texts, settings, rules)[0]]
        accepted = set(map(_normalised, values))
        kept = [
            raw
            for raw, meaning in zip(texts, meanings, strict=True)
            if _normalised(raw) in accepted or (meaning and _normalised(meaning) in accepted)
        ]
        listed.append(Condition(column, [raw for raw in kept if raw is not None], None in kept))
    return listed


def _raw_values(
    con: sql.Connection, staged: Staged, ours: Mapping[str, int], label: str, key: str, use: str
) -> tuple[str, Mapping[str | None, int]]:
    """The column that a header or our name stands for, and the rows with each of its raw values."""
    positions = {fold(name): k for name, k in ours.items()}
    positions |= {fold(header): k for k, header in enumerate(staged.headers)}
    if (position := positions.get(fold(key))) is None:
        raise InputError(f"{label}: no column {key!r} to {use} by; {suggest(key, staged.headers)}")
    raw_values = commonest_values(con, staged.policies, [position])[position]
    if len(raw_values) > MOST_VALUES:
        raise InputError(
            f"{label}, column {key}: more than {MOST_VALUES:,} different cells; "
            f"{use} by a column of codes"
        )
    return f"c{position}", raw_values


def unfiltered_states(
    con: sql.Connection, staged: Staged, columns: Collection[str], rows: int
) -> Iterator[str]:
    """Warn of each column whose header or raw values say that some policies have ended."""
    positions = [int(column[1:]) for column in columns]
    named = [k for k in positions if STATUS.fullmatch(fold(staged.headers[k]))]
    others = [k for k in positions if k not in named]
    sample = f"{staged.policies} where input_row <= {SAMPLE_ROWS}"
    counts = commonest_values(con, staged.policies, named, rows)
    counts |= commonest_values(con, sample, others, min(rows, SAMPLE_ROWS))
    for position in positions:
        header, states = staged.headers[position], list(filter(_normalised, counts[position]))
        ended = len(states) <= 20 and any(ENDED.fullmatch(fold(raw or "")) for raw in states)
        if ended or (position in named and len(set(map(_normalised, states))) > 1):
            examples = ", ".join(repr((raw or "")[:30]) for raw in states[:6])
            yield coded(
                "states-not-filtered",
                f"column {header}: holds {examples}, but every row was valued; set `filter` under "
                f'[portfolio] to the states in force, as in `filter = {{ "{header}" = ["…"] }}`',
            )
