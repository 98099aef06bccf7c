"""A portfolio file as the typed view `portfolio`, without a loop over its rows.

Each column gets a table `raw_values_<column>` of its distinct raw values, with their parsed values
or faults. The view joins these to the file's text. Plain amounts and durations are cast directly
instead, since there can be as many of them as rows.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import NamedTuple

import duckdb

from ... import sql
from ..errors import InputError
from ..files.conventions import Ambiguous
from ..files.currencies import split_currency
from ..files.dates import TWO_DIGITS
from ..files.names import PADDING, fold
from ..questions import QUESTIONS, along_with, as_toml, questions_in
from ..settings.portfolio import PortfolioSettings
from .columns import COLUMNS, FACTORS, STATE_COLUMNS, match
from .doubtful_values import dates_against_format, doubtful_values, remarks, years_from
from .joined_columns import with_joined_columns
from .other_columns import question_on, samples, sort_columns
from .other_rows import count_if_clean, find_other_rows, notes_on_other_rows
from .raw_value_counts import commonest_values
from .raw_value_meanings import MISSING, ParsingRules, is_missing
from .raw_value_tables import create_portfolio, create_raw_values
from .row_filter import Condition, conditions, position_of, treaty_conditions
from .staged import STRIDE, Files, Staged
from .staging import stage
from .totals import check_totals
from .units import doubts_from_words, questions_from_figures

YEARS_AHEAD = 5
"""How far after the valuation date an issue or exit date with a two-digit year may lie."""


class RunFacts(NamedTuple):
    """What the reader needs to know of the run, besides the settings of `[portfolio]`."""

    day: date
    codes: Mapping[str, Sequence[str]]
    """What each of our columns of codes may hold."""
    covers: Mapping[str, Mapping[str, list[str]]] = {}
    """Each treaty's setting of that name."""
    by: Collection[str] = ()
    retention_by: str | None = None


@dataclass(frozen=True)
class Reading:
    """How a partition of the portfolio was understood: one file, or a bundle of them."""

    label: str
    files: dict[str, int]
    """Each file's rows."""
    headers: dict[str, str]
    """For each of our columns that is given, its header in the file."""
    defaulted: list[str]
    others: dict[str, str]
    """The headers of the other columns that go to the results, by their names in the view."""
    rows: int
    notes: dict[str, str]
    warnings: list[str]
    """Each warning names the file, the place and the remedy, and ends in a code."""
    questions: list[str]
    unaccounted: dict[str, str]
    """Some values of each column that holds data and that no setting accounts for."""
    currencies: dict[str, list[str]]
    """The currencies that are named and not converted, by the header of their column."""
    in_months: bool
    """Whether any term, premium term, deferral or guarantee is no whole number of years."""
    carried: dict[str, str] = field(default_factory=dict)
    """Once all files have been read, each of the `others` by its name in the results."""


def read_portfolio(
    con: sql.Connection, files: Files, settings: PortfolioSettings, folder: Path, run: RunFacts
) -> Reading:
    """Create the views `portfolio_text` and `portfolio`.

    A bundle with any fault, doubt or row that is no policy is refused, to be read file by file.
    """
    label, path = files[0]
    try:
        staged = stage(con, files, settings, folder / "text.parquet")
        con.begin()  # so that many small tables are flushed to disk once
        reading = _read(con, staged, label, settings, run)
    except (duckdb.InvalidInputException, duckdb.ConversionException) as error:
        cause = str(error).splitlines()[0].replace(str(path), label)
        raise InputError(f"{label}: cannot be read ({cause}); export it again") from None
    con.commit()
    return _of_bundle(con, reading, files) if len(files) > 1 else reading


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
        or reading.questions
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
    con: sql.Connection, staged: Staged, label: str, settings: PortfolioSettings, run: RunFacts
) -> Reading:
    # These two are ours only if the settings give them rates of exchange, or a treaty.
    aside = ["ceded_share", *["currency"] * (not run.codes.get("currency"))]
    aside = [name for name in aside if name not in settings.defaults]
    places, faults = match(
        staged.headers,
        settings.columns,
        settings.defaults,
        [*settings.carry, *settings.ignore, *aside],
    )
    con.execute("create table other_rows (input_row bigint, kind text)")
    ours = {k for parts in places.values() for k in parts}
    theirs = {k: header for k, header in enumerate(staged.headers) if k not in ours}
    covering = [header for wanted in run.covers.values() for header in wanted]
    covering += [run.retention_by] if run.retention_by else []
    ignored, open_columns = sort_columns(theirs, settings, [*settings.filter, *covering, *run.by])
    unconverted = [k for k in theirs if fold(theirs[k]) == "currency" and "currency" in aside]
    open_columns = [k for k in open_columns if k not in unconverted]

    def question_on_columns() -> Iterator[str]:
        if unaccounted := samples(con, staged, open_columns):
            yield question_on(label, unaccounted, [*places, *settings.defaults], settings.ignore)

    with along_with(question_on_columns()):
        if faults:
            raise InputError(*(f"{label}: {fault}" for fault in faults))
        reading = _read_rows(con, staged, places, ignored, label, settings.having(places), run)
    settled = map(fold, [*settings.carry, *settings.ignore, *settings.columns])
    currencies = {} if "currency" in settled else _currencies(con, staged, unconverted)
    return replace(
        reading,
        unaccounted=samples(con, staged, open_columns),
        currencies=reading.currencies | currencies,
    )


def _read_rows(
    con: sql.Connection,
    staged: Staged,
    places: Mapping[str, Sequence[int]],
    ignored: Collection[int],
    label: str,
    settings: PortfolioSettings,
    run: RunFacts,
) -> Reading:
    staged, positions = with_joined_columns(staged, places)
    in_file = {name: staged.headers[k] for name, k in positions.items()}
    defaults = {n: str(value) for n, value in settings.defaults.items() if n not in positions}
    headers = in_file | {name: name for name in defaults}

    clean = count_if_clean(con, staged, positions)
    quarantine = settings.on_invalid == "quarantine"
    other_rows = {} if clean else find_other_rows(con, staged, positions, label, quarantine)
    unit_rows = [row.ours for row in other_rows.get("units", ())]
    doubts, warnings = doubts_from_words(in_file, unit_rows, settings.units)
    others = _others(con, staged, {*positions.values(), *ignored})
    filters, filtered = conditions(con, staged, positions, label, settings)
    treaties = [
        treaty_conditions(
            con, staged, positions, f"{label}, treaties.{name}", wanted, settings, run.codes
        )
        for name, wanted in run.covers.items()
    ]
    life = None
    if run.retention_by:
        life = f"c{position_of(staged, positions, label, run.retention_by, 'share a retention')}"
    rows, ids = _create_text(
        con, staged, positions, defaults, others, filters, treaties, life, clean
    )
    texts = [*staged.titles, *(row.text for row in other_rows.get("footer", ()))]
    questions = [*questions_in(staged.notes), *questions_in(filtered)]
    questions += [f"{label}, {doubt}" for doubt in doubts]
    questions += [f"{label}: {doubt}" for doubt in remarks(texts, rows, settings.units)]

    with along_with(questions):
        forms = _create_raw_value_tables(con, staged, positions, headers, label, settings, run)
        create_portfolio(con, list(forms), others, settings, ids < rows, len(treaties))
        asked = {doubt.partition(": ")[0] for doubt in doubts}  # one question on a unit is enough
        unasked = {
            name: header for name, header in in_file.items() if f"column {header}" not in asked
        }
        doubts = list(questions_from_figures(con, unasked, settings.units))
        doubts += doubtful_values(con, staged, in_file, forms, settings, run.day)
        questions += [f"{label}, {doubt}" for doubt in doubts]
        warnings += (
            dates_against_format(con, in_file, forms, run.day) if settings.date_format else []
        )
        factor = FACTORS.get(settings.units.get("sum_insured", ""), Decimal(1))
        unchecked = check_totals(con, other_rows, label, headers, factor)

    notes = staged.notes | notes_on_other_rows(other_rows) | unchecked | filtered
    notes.pop(QUESTIONS, None)
    for name, form in forms.items():
        source = f"column {headers[name]!r}" if name in positions else f"default {defaults[name]!r}"
        notes[name] = f"{source}, {form}" if form else source
    if ignored:
        notes["ignored"] = as_toml([staged.headers[k] for k in ignored])
    signs = _currency_signs(con) if "sum_insured" in positions and "currency" not in headers else []
    types = sql.types(con, "portfolio")
    return Reading(
        label=label,
        files={label: rows},
        headers=headers,
        defaulted=list(defaults),
        others=others,
        rows=rows,
        notes=notes,
        warnings=staged.warnings + [f"{label}, {warning}" for warning in warnings],
        questions=questions,
        unaccounted={},
        currencies={"sum_insured": signs} if signs else {},
        in_months=any(types[n] == "DOUBLE" for n in COLUMNS if COLUMNS[n].kind == "months"),
    )


def _currencies(con: sql.Connection, staged: Staged, positions: list[int]) -> dict[str, list[str]]:
    """The codes in a column `currency`, in the rows that the filter keeps."""
    rows = f"{staged.policies} semi join (from portfolio_text where not excluded) using (input_row)"
    by_column = commonest_values(con, rows, positions).values()
    codes = {(raw or "").strip().upper()[:30] for raw_values in by_column for raw in raw_values}
    return {"currency": sorted(code for code in codes if not is_missing(code))} if codes else {}


def _currency_signs(con: sql.Connection) -> list[str]:
    query = "select raw_value::text from raw_values_sum_insured where fault is null limit 100"
    amounts = con.execute(query).fetchall()
    return sorted({split_currency(raw or "")[1].upper() for (raw,) in amounts} - {""})


def _others(con: sql.Connection, staged: Staged, taken: Collection[int]) -> dict[str, str]:
    """The columns to carry through, except those with no header that are empty for every policy."""
    empty = set()
    if unnamed := sorted(staged.unnamed):
        counts = ", ".join(f"count(c{k})" for k in unnamed)
        filled = con.execute(f"select {counts} {staged.policies}").fetchall()[0]
        empty = {k for k, count in zip(unnamed, filled, strict=True) if not count}
    return {f"c{k}": x for k, x in enumerate(staged.headers) if k not in taken and k not in empty}


def _create_text(
    con: sql.Connection,
    staged: Staged,
    positions: Mapping[str, int],
    defaults: Mapping[str, str],
    carried: Collection[str],
    filters: Sequence[Condition],
    treaties: Sequence[Sequence[Condition]],
    life: str | None,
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
        life=life,
        missing=MISSING.pattern,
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
    run: RunFacts,
) -> dict[str, str]:
    """Create `raw_values_<column>` for each column that is given, and say how each is written."""
    date_format = settings.date_format
    if staged.from_1904 and (date_format or "").lower() == "excel":
        date_format = "excel-1904"
    forms: dict[str, str] = {}
    con.execute("create temp table decimal_commas (name text)")
    faults, last_start = [], run.day
    names = [name for name in headers if name != "policy_id"]
    for name in sorted(names, key=lambda name: name != "issue_date"):
        if name in positions:
            stored_as, native = staged.types[positions[name]], positions[name] in staged.native
        else:
            stored_as, native = "VARCHAR", not isinstance(settings.defaults[name], str)
        ahead = name in ("issue_date", *STATE_COLUMNS)
        latest = years_from(run.day, YEARS_AHEAD) if ahead else last_start
        decimal = "." if native else settings.decimal
        rules = ParsingRules(run.codes.get(name, ()), decimal, date_format, latest)
        try:
            forms[name] = create_raw_values(con, name, stored_as, settings, rules)
        except Ambiguous as error:
            where = f"select min(input_row) from portfolio_text where contains({name}::text, ?)"
            row = sql.one(con, where, error.raw_value)
            faults.append(f"{label}, row {row}, column {headers[name]}: {error}")
            continue
        if name == "issue_date" and "duration" not in headers:  # no life is born after its issue
            last_issue = sql.one(con, "select max(value) from raw_values_issue_date")
            last_start = min(run.day, last_issue or run.day)
    if faults:
        raise InputError(*faults)
    return {name: forms[name] for name in names}
