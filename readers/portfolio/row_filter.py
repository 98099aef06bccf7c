"""Which rows `filter` keeps, and the warning about a column of states that no filter looks at."""

import re
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from ... import sql
from ..errors import InputError, suggest
from ..files.names import fold
from ..warning_codes import coded
from .raw_value_counts import MOST_VALUES, commonest_values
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
    """A staged column, the raw values in it that are kept, and whether an empty one is."""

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
    positions = {fold(name): k for name, k in our_positions.items()}
    positions |= {fold(header): k for k, header in enumerate(staged.headers)}
    filters, notes = [], {}
    for header, values in wanted.items():
        if (position := positions.get(fold(header))) is None:
            raise InputError(
                f"{label}: no column {header!r} to `filter` by; {suggest(header, staged.headers)}"
            )
        raw_values = commonest_values(con, staged.policies, [position])[position]
        accepted = set(map(_normalised, values))
        if len(raw_values) > MOST_VALUES:
            raise InputError(
                f"{label}, column {header}: more than {MOST_VALUES:,} different cells; "
                "`filter` by a column of codes"
            )
        kept = [raw for raw in raw_values if raw is not None and _normalised(raw) in accepted]
        filters.append(Condition(f"c{position}", kept, "" in accepted))
        others = [
            f"{raw or ''!r} ({rows:,})"
            for raw, rows in raw_values.items()
            if _normalised(raw) not in accepted
        ]
        notes[f"filter on {header}"] = f"excludes {', '.join(others[:20]) or 'no row'}"
    return filters, notes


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
