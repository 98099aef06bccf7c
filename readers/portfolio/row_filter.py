"""Which rows `filter` keeps, and the warning about a column of states that no filter looks at."""

import re
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from ... import sql
from ..errors import InputError, suggest
from ..files.names import fold
from ..warning_codes import coded
from .staged import Staged

MOST_VALUES = 1_000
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
    """A staged column, the cells in it that are kept, and whether an empty one is."""

    column: str
    kept: list[str]
    empty_kept: bool


def _plain(cell: object) -> str:
    """Case and padding do not matter, and a code is the same whether stored as 1 or as 1.0."""
    return re.sub(r"^(\d+)\.0+$", r"\1", str("" if cell is None else cell).strip().lower())


def _values(
    con: sql.Connection, staged: Staged, position: int, rows: int = 2**62
) -> dict[str | None, int]:
    policies = (
        f"from ({staged.query}) anti join other_rows using (input_row) where input_row <= {rows}"
    )
    query = f"select c{position}::text, count(*) {policies} group by all order by 2 desc, 1"
    return dict(con.execute(f"{query} limit {MOST_VALUES + 1}").fetchall())


def conditions(
    con: sql.Connection,
    staged: Staged,
    found: Mapping[str, int],
    label: str,
    wanted: Mapping[str, list[str]],
) -> tuple[list[Condition], dict[str, str]]:
    """The filter's conditions, and notes on what each leaves out. A key is a header or our name."""
    positions = {fold(name): k for name, k in found.items()}
    positions |= {fold(header): k for k, header in enumerate(staged.headers)}
    made, notes = [], {}
    for header, values in wanted.items():
        if (position := positions.get(fold(header))) is None:
            raise InputError(
                f"{label}: no column {header!r} to `filter` by; {suggest(header, staged.headers)}"
            )
        cells, plain = _values(con, staged, position), set(map(_plain, values))
        if len(cells) > MOST_VALUES:
            raise InputError(
                f"{label}, column {header}: more than {MOST_VALUES:,} different cells; "
                "`filter` by a column of codes"
            )
        kept = [cell for cell in cells if cell is not None and _plain(cell) in plain]
        made.append(Condition(f"c{position}", kept, "" in plain))
        others = [
            f"{cell or ''!r} ({rows:,})"
            for cell, rows in cells.items()
            if _plain(cell) not in plain
        ]
        notes[f"filter on {header}"] = f"excludes {', '.join(others[:20]) or 'no row'}"
    return made, notes


def unfiltered_states(
    con: sql.Connection, staged: Staged, columns: Collection[str]
) -> Iterator[str]:
    """Those of the `columns` whose header or cells say that some policies have ended."""
    for position in (int(column[1:]) for column in columns):
        header = staged.headers[position]
        named = STATUS.fullmatch(fold(header))
        cells = [
            c for c in _values(con, staged, position, 2**62 if named else SAMPLE_ROWS) if _plain(c)
        ]
        ended = len(cells) <= 20 and any(ENDED.fullmatch(fold(cell or "")) for cell in cells)
        if ended or (named and len(set(map(_plain, cells))) > 1):
            shown = ", ".join(repr((cell or "")[:30]) for cell in cells[:6])
            yield coded(
                "states-not-filtered",
                f"column {header}: holds {shown}, but every row was valued; set `filter` under "
                f'[portfolio] to the states in force, as in `filter = {{ "{header}" = ["…"] }}`',
            )
