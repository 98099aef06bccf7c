"""A portfolio file as the typed view `portfolio`, without a loop over its rows.

Each column gets a table `raw_values_<column>` of its distinct raw values, with their parsed values
or faults. The view joins these to the file's text. Plain amounts and durations are cast directly
instead, since there can be as many of them as rows.
"""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import partial
from pathlib import Path

import duckdb

from ... import sql
from ..errors import InputError
from ..files.conventions import Ambiguous
from ..files.currencies import split_currency
from ..files.dates import TWO_DIGITS
from ..files.grid import PADDING
from ..files.names import fold
from ..settings.portfolio import PortfolioSettings
from ..warning_codes import coded
from .bundles import STRIDE, Files, stage_bundle
from .columns import COLUMNS, FACTORS, OPTIONAL_COLUMNS, match
from .currency_column import currencies
from .input_warnings import (
    lives_aged_zero,
    remarks,
    shifted_midnights,
    unlikely_dates,
    unmarked_model_points,
    years_from,
)
from .joined_columns import with_joined_columns
from .other_rows import count_if_clean, find_other_rows, notes_on_other_rows
from .raw_value_meanings import ParsingRules
from .raw_value_tables import create_portfolio, create_raw_values
from .row_filter import Condition, conditions, treaty_conditions
from .staged import Staged
from .staging import stage
from .totals import check_totals
from .units import UnitWarning, warnings_from_figures, warnings_from_words
from .unused_columns import RunFacts, UnusedColumns, assumed, refuse_unlisted

YEARS_AHEAD = 5
"""How far after the valuation date an issue date with a two-digit year may lie."""


@dataclass(frozen=True)
class Reading:
    """How a partition of the portfolio was understood: one file, or a bundle of them."""

    label: str
    files: dict[str, int]
    """Each file's rows."""
    headers: dict[str, str]
    """For each of our columns that is given, its header in the file."""
    defaulted: list[str]
    carried: dict[str, str]
    """For each other column, its name in the results and its name in the view."""
    rows: int
    notes: dict[str, str]
    warnings: list[str]
    """Each warning names the file, the place and the remedy, and ends in a code."""
    currencies: dict[str, list[str]]
    """The currencies that each column names, by its header."""
    unused: list[str]
    """The headers of the columns that no setting uses."""
    assumed: list[str]
    """What stands in for our columns that the file lacks."""


def read_portfolio(
    con: sql.Connection,
    files: Files,
    settings: PortfolioSettings,
    codes: Mapping[str, Sequence[str]],
    reserved: Collection[str],
    folder: Path,
    day: date,
    run: RunFacts | None = None,
) -> Reading:
    """Create the views `portfolio_text` and `portfolio`. `reserved` are the results' own names.

    A bundle with any fault, warning or row that is no policy is refused, to be read file by file.
    """
    (label, path), target, several = files[0], folder / "text.parquet", len(files) > 1
    try:
        staged = (
            stage_bundle(con, files, settings, target)
            if several
            else stage(con, path, label, settings, target)
        )
        if not staged:
            raise InputError(f"{label}: the files after it differ from it")
        con.begin()  # so that many small tables are flushed to disk once
        reading = _read(con, staged, label, settings, codes, reserved, day, run or RunFacts())
    except (duckdb.InvalidInputException, duckdb.ConversionException) as error:
        cause = str(error).splitlines()[0].replace(str(path), label)
        raise InputError(f"{label}: cannot be read ({cause}); export it again") from None
    con.commit()
    return _of_bundle(con, reading, files) if several else reading


def _of_bundle(con: sql.Connection, reading: Reading, files: Files) -> Reading:
    queries = ["from other_rows select 1"]
    queries += [
        f"from raw_values_{n} select 1 where fault is not null"
        for n in reading.headers
        if n != "policy_id"
    ]
    # The century of a birth goes by its own file's last issue.
    centuries = any(
        TWO_DIGITS in note for n, note in reading.notes.items() if n.startswith("birth")
    )
    if (
        reading.warnings
        or centuries
        or sql.one(con, f"select exists ({' union all '.join(queries)})")
    ):
        raise InputError(f"{reading.label}: it or a file after it needs reading alone")
    counts = f"select input_row // {STRIDE}, count(*) from portfolio_text group by all"
    rows = dict(con.execute(counts).fetchall())
    return replace(
        reading,
        label=f"{files[0][0]} to {files[-1][0]}",
        files={label: rows.get(k, 0) for k, (label, _) in enumerate(files)},
    )


def _read(
    con: sql.Connection,
    staged: Staged,
    label: str,
    settings: PortfolioSettings,
    codes: Mapping[str, Sequence[str]],
    reserved: Collection[str],
    day: date,
    run: RunFacts,
) -> Reading:
    places = match(staged.headers, label, settings.columns, settings.defaults)
    staged, positions = with_joined_columns(staged, places)
    in_file = {name: staged.headers[k] for name, k in positions.items()}
    defaults = {n: str(value) for n, value in settings.defaults.items() if n not in positions}
    headers = in_file | {name: name for name in defaults}

    con.execute("create table other_rows (input_row bigint, kind text)")
    clean = count_if_clean(con, staged, positions)
    quarantine = settings.on_invalid == "quarantine"
    others = {} if clean else find_other_rows(con, staged, positions, label, quarantine)
    unit_rows = [row.ours for row in others.get("units", ())]
    warnings = _stop_or_warn(label, warnings_from_words(in_file, unit_rows, settings.units))
    carried = _carried(con, staged, positions.values(), reserved)
    filters, filtered = conditions(con, staged, positions, label, settings.filter)
    treaties = [
        treaty_conditions(
            con, staged, positions, f"{label}, treaties.{name}", wanted, settings, codes
        )
        for name, wanted in run.covers.items()
    ]
    joined = {f"c{k}" for parts in places.values() for k in parts}
    looked_at = joined | {condition.column for condition in filters}
    unvalued = [int(column[1:]) for column in carried.values() if column not in looked_at]
    covering = {condition.column for treaty in treaties for condition in treaty}
    unused = [staged.headers[k] for k in unvalued if f"c{k}" not in covering]
    unused = [header for header in unused if fold(header) not in {*map(fold, run.by)}]
    refuse_unlisted(unused, label, settings.carry)
    unused_columns = UnusedColumns(con, staged, unvalued, in_file, settings, run, day)
    rows, ids = _create_text(
        con, staged, positions, defaults, carried.values(), filters, treaties, clean
    )
    forms = _create_raw_value_tables(con, staged, positions, headers, label, settings, codes, day)
    create_portfolio(con, list(forms), carried.values(), settings, ids < rows, len(treaties))

    warnings += _stop_or_warn(label, warnings_from_figures(con, in_file, settings.units))
    factor = FACTORS.get(settings.units.get("sum_insured", ""), Decimal(1))
    warnings += check_totals(con, others, label, headers, factor)
    in_rows = [*lives_aged_zero(con, in_file, settings), *unlikely_dates(con, in_file, forms, day)]
    in_rows += [*shifted_midnights(con, in_file), *unmarked_model_points(con, staged)]
    remark_texts = [*staged.titles, *(row.text for row in others.get("footer", ()))]
    warnings += [f"{label}, {warning}" for warning in in_rows]
    warnings += [f"{label}: {warning}" for warning in remarks(remark_texts, rows, settings.units)]

    states = [int(c[1:]) for c in carried.values() if c in looked_at - joined]
    of_columns = [*unused_columns.warnings(rows), *unused_columns.of_paid_up_states(states)]
    warnings += [f"{label}, {warning}" for warning in of_columns]

    notes = staged.notes | notes_on_other_rows(others) | filtered
    for name, form in forms.items():
        source = f"column {headers[name]!r}" if name in positions else f"default {defaults[name]!r}"
        notes[name] = f"{source}, {form}" if form else source
    if carried:
        notes["carried through"] = ", ".join(carried)
    named = currencies(con, staged, [c for c in carried.values() if c not in joined], rows)
    if "sum_insured" in positions and (signs := _currency_signs(con)):
        named[headers["sum_insured"]] = signs
    warnings = staged.warnings + warnings
    return Reading(
        label,
        {label: rows},
        headers,
        list(defaults),
        carried,
        rows,
        notes,
        warnings,
        named,
        unused,
        assumed(headers, defaults),
    )


def _currency_signs(con: sql.Connection) -> list[str]:
    query = "select raw_value::text from raw_values_sum_insured where fault is null limit 100"
    amounts = con.execute(query).fetchall()
    return sorted({split_currency(raw or "")[1].upper() for (raw,) in amounts} - {""})


def _stop_or_warn(label: str, unit_warnings: Iterable[UnitWarning]) -> list[str]:
    """Raise an error for the warnings that stop the run, and give the texts of the others."""
    placed = [(f"{label}, {warning.text}", warning) for warning in unit_warnings]
    if questions := [text for text, warning in placed if warning.stops]:
        raise InputError(*questions)
    return [coded(warning.code, text) for text, warning in placed]


def _carried(
    con: sql.Connection, staged: Staged, used: Collection[int], reserved: Collection[str]
) -> dict[str, str]:
    """The columns to carry through, except those with no header that are empty for every policy."""
    empty = set()
    if unnamed := sorted(staged.unnamed):
        counts = ", ".join(f"count(c{k})" for k in unnamed)
        filled = con.execute(f"select {counts} {staged.policies}").fetchall()[0]
        empty = {k for k, count in zip(unnamed, filled, strict=True) if not count}
    taken, carried = {*COLUMNS} - {*OPTIONAL_COLUMNS} | {*reserved}, {}
    last_names: dict[str, str] = {}
    for k, header in enumerate(staged.headers):
        if k not in used and k not in empty:
            header = re.sub(r"[\x00-\x1f]+", " ", header)
            name = last_names.get(header, header)  # many columns may have one header
            while name.lower() in taken:
                name = f"input_{name}"
            taken.add(name.lower())
            carried[name], last_names[header] = f"c{k}", name
    return carried


def _create_text(
    con: sql.Connection,
    staged: Staged,
    positions: Mapping[str, int],
    defaults: Mapping[str, str],
    carried: Collection[str],
    filters: Sequence[Condition],
    treaties: Sequence[Sequence[Condition]],
    clean: int | None,
) -> tuple[int, int]:
    """Create `portfolio_text`, and count its rows and ids. `clean` is a clean file's row count."""
    create = partial(
        sql.build,
        con,
        "read/portfolio_text",
        "view",
        file=staged.query,
        id=f"c{positions['policy_id']}",
        float_ids=staged.types[positions["policy_id"]] in ("DOUBLE", "FLOAT"),
        columns={name: f"c{k}" for name, k in positions.items() if name != "policy_id"},
        defaults=defaults,
        carried=carried,
        all_conditions={"kept": filters} | {f"covered_{k}": x for k, x in enumerate(treaties, 1)},
        padding=PADDING,
        has_other_rows=sql.one(con, "select count(*) from other_rows") > 0,
    )
    # Trimming ids and looking for empty rows slow every later pass, so they are left out where
    # they can be. Only a row without an id can be empty.
    create(padded=not clean, has_empty_rows=False)
    if clean:
        return clean, clean
    counts = "count(*), count(policy_id), count(*) filter (policy_id = raw_id)"
    rows, ids, plain = con.execute(f"select {counts} from portfolio_text").fetchall()[0]
    create(padded=plain < rows, has_empty_rows=ids < rows)
    return sql.one(con, "select count(*) from portfolio_text") if ids < rows else rows, ids


def _create_raw_value_tables(
    con: sql.Connection,
    staged: Staged,
    positions: Mapping[str, int],
    headers: Mapping[str, str],
    label: str,
    settings: PortfolioSettings,
    codes: Mapping[str, Sequence[str]],
    day: date,
) -> dict[str, str]:
    """Create `raw_values_<column>` for each column that is given, and say how each is written."""
    date_format = settings.date_format
    if staged.from_1904 and (date_format or "").lower() == "excel":
        date_format = "excel-1904"
    forms: dict[str, str] = {}
    con.execute("create temp table decimal_commas (name text)")
    faults, last_start = [], day
    names = [name for name in headers if name != "policy_id"]
    for name in sorted(names, key=lambda name: name != "issue_date"):
        if name in positions:
            stored_as, native = staged.types[positions[name]], positions[name] in staged.native
        else:
            stored_as, native = "VARCHAR", not isinstance(settings.defaults[name], str)
        latest = years_from(day, YEARS_AHEAD) if name == "issue_date" else last_start
        decimal = "." if native else settings.decimal
        rules = ParsingRules(codes.get(name, ()), decimal, date_format, latest)
        try:
            forms[name] = create_raw_values(con, name, stored_as, settings, rules)
        except Ambiguous as error:
            where = f"select min(input_row) from portfolio_text where contains({name}::text, ?)"
            row = sql.one(con, where, error.raw_value)
            faults.append(f"{label}, row {row}, column {headers[name]}: {error}")
            continue
        if name == "issue_date" and "duration" not in headers:  # no life is born after its issue
            last_issue = sql.one(con, "select max(value) from raw_values_issue_date")
            last_start = min(day, last_issue or day)
    if faults:
        raise InputError(*faults)
    return {name: forms[name] for name in names}
