"""A portfolio file as the typed view `portfolio`, without a loop over its rows.

Each column gets a table `cells_<column>` of its distinct cells with their values or faults, and
the view joins them to the file's text. Plain amounts and durations are cast directly instead,
since there can be as many of them as rows.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path, PurePath

import duckdb

from ... import sql
from ..errors import InputError
from ..files.conventions import Ambiguous
from ..files.grid import PADDING
from ..settings.portfolio import PortfolioSettings
from .cell_meanings import interpret
from .columns import COLUMNS, match
from .staging import Staged, stage


@dataclass(frozen=True)
class Reading:
    """How a portfolio file was understood."""

    label: str
    headers: dict[str, str]
    """For each of our columns that is given, its header in the file."""
    defaulted: list[str]
    carried: dict[str, str]
    """For each other column, its name in the results and its name in the view."""
    rows: int
    notes: dict[str, str]
    warnings: list[str]
    """What is doubtful. Each text names the file, the place and the remedy."""


def read_portfolio(
    con: sql.Connection,
    path: Path,
    label: str,
    settings: PortfolioSettings,
    codes: Mapping[str, Sequence[str]],
    reserved: Collection[str],
    folder: Path,
    day: date,
) -> Reading:
    """Create the views `portfolio_text` and `portfolio`. `reserved` are the results' own names."""
    staged = stage(con, path, label, settings, folder / "text.parquet")
    # Folders such as basis=main, as partitioned exports make them, stand for columns.
    parts = (part.split("=", 1) for part in PurePath(label).parent.parts if "=" in part)
    given = dict(settings.defaults) | {name: value for name, value in parts if name in COLUMNS}
    found = match(staged.headers, label, settings.columns, given)
    defaults = {name: str(value) for name, value in given.items() if name not in found}
    headers = {name: staged.headers[k] for name, k in found.items()} | {n: n for n in defaults}
    carried = _carried(staged, found.values(), reserved)
    text_view = partial(
        sql.build,
        con,
        "ingest/portfolio_text",
        "view",
        staged=staged,
        found=found,
        defaults=defaults,
        carried=carried.values(),
        padding=PADDING,
    )

    notes, faults, direct = dict(staged.notes), [], {}
    types = {name: staged.types[k] for name, k in found.items()} | dict.fromkeys(
        defaults, "VARCHAR"
    )
    del types["policy_id"]
    con.begin()  # so that many small tables are flushed to disk once
    try:
        # Trimming ids and looking for empty rows slow every later pass, so they are left out
        # where they can be. Only a row without an id can be empty.
        text_view(padded=True, has_empty_rows=False)
        counts = "count(*), count(policy_id), count(*) filter (policy_id = raw_id)"
        rows, ids, plain = con.execute(f"select {counts} from portfolio_text").fetchall()[0]
        text_view(padded=plain < rows, has_empty_rows=ids < rows)
        if ids < rows:
            rows = sql.one(con, "select count(*) from portfolio_text")
        for name, kind in types.items():
            native = (
                found[name] in staged.native if name in found else not isinstance(given[name], str)
            )
            decimal = "." if native else settings.decimal
            try:
                form, direct[name] = _read_column(con, name, kind, settings, decimal, codes)
            except Ambiguous as error:
                where = f"select min(input_row) from portfolio_text where contains({name}::text, ?)"
                row = sql.one(con, where, error.cell)
                faults.append(f"{label}, row {row}, column {headers[name]}: {error}")
            else:
                source = (
                    f"column {headers[name]!r}" if name in found else f"default {defaults[name]!r}"
                )
                notes[name] = f"{source}, {form}" if form and form != "no decimal mark" else source
    except (duckdb.InvalidInputException, duckdb.ConversionException) as error:
        cause = str(error).splitlines()[0].replace(str(path), label)
        raise InputError(f"{label}: cannot be read ({cause}); export it again") from None
    if faults:
        raise InputError(*faults)
    sql.build(
        con,
        "ingest/portfolio",
        "view",
        columns=COLUMNS,
        direct=direct,
        carried=carried.values(),
        ids_missing=ids < rows,
    )
    con.commit()
    if carried:
        notes["carried through"] = ", ".join(carried)
    return Reading(label, headers, list(defaults), carried, rows, notes, [])


def _carried(staged: Staged, used: Collection[int], reserved: Collection[str]) -> dict[str, str]:
    taken, carried = {*COLUMNS, *reserved}, {}
    for k, name in enumerate(staged.headers):
        if k not in used:
            name = re.sub(r"[\x00-\x1f]+", " ", name)
            while name.lower() in taken:
                name = f"input_{name}"
            taken.add(name.lower())
            carried[name] = f"c{k}"
    return carried


def _read_column(
    con: sql.Connection,
    name: str,
    stored_as: str,
    settings: PortfolioSettings,
    decimal: str | None,
    codes: Mapping[str, Sequence[str]],
) -> tuple[str, bool]:
    """Create `cells_<name>`. Returns the format, and whether cells not in it are cast directly."""
    column = COLUMNS[name]
    direct = column.kind in ("amount", "years") and name not in settings.values
    text = sql.query(
        "ingest/distinct_cells",
        name=name,
        column=column,
        direct=direct,
        is_text=stored_as == "VARCHAR",
        decimal=decimal,
    )
    cells = [cell for (cell,) in con.execute(text).fetchall()]
    meanings, form = interpret(name, cells, settings, decimal, codes)
    values = {
        "cell": cells,
        "value": [m.value for m in meanings],
        "fault": [m.fault for m in meanings],
    }
    sql.load(con, "meanings", values, "temp table")
    kind = sql.enum(m.value for m in meanings) if column.kind == "code" else column.type
    con.execute(
        f"create table cells_{name} as select cell::text::{stored_as} as cell, "
        f"value::text::{kind} as value, fault::text as fault, true as listed "
        "from meanings"
    )
    return form, direct
