"""Questions on values that can be read as they stand, but probably mean something else."""

import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta

from ... import sql
from ..files.dates import TWO_DIGITS
from ..files.names import fold
from ..settings.portfolio import PortfolioSettings
from ..warning_codes import coded
from .columns import COLUMNS, LIVES, SCALES, STATE_COLUMNS, TIMES
from .staged import Staged
from .units import remedy, stated_unit

MONTHS = re.compile(r"(?<!\d )\b(?:months|mths|monaten?)\b", re.IGNORECASE)


def years_from(day: date, years: int) -> date:
    ordinal = day.toordinal() + round(years * 365.25)
    return date.min + timedelta(min(max(ordinal, 1), date.max.toordinal()) - 1)


def _first_row(
    con: sql.Connection, name: str, condition: str, *values: object
) -> tuple[int, str, str] | None:
    """The first row whose value meets a condition, with its raw value and that value."""
    if not sql.one(con, f"select count(*) from raw_values_{name} where {condition}", *values):
        return None
    query = (
        "select input_row, raw_value::text, value::text from portfolio_text "
        f"join raw_values_{name} on {name} = raw_value where {condition} order by input_row limit 1"
    )
    return next(iter(con.execute(query, values).fetchall()), None)


def doubtful_values(
    con: sql.Connection,
    staged: Staged,
    headers: Mapping[str, str],
    forms: Mapping[str, str],
    settings: PortfolioSettings,
    day: date,
) -> Iterator[str]:
    """`headers` are those of our columns in the file, and `forms` say how each is written."""
    yield from _lives_aged_zero(con, headers, settings)
    yield from _interest_of_zero(con, headers, settings)
    if "extract_date" in forms and (other := _first_row(con, "extract_date", "value <> ?", day)):
        yield (
            f"row {other[0]}, column {headers.get('extract_date', 'extract_date')}: says that the "
            f"extract is of {other[2]}, but the valuation date is {day}; check the file and the "
            'date, or set `columns = { extract_date = "" }` if the column means something else'
        )
    if not settings.date_format:
        dates = {n: header for n, header in headers.items() if COLUMNS[n].kind == "date"}
        remedy = "export the years with four digits, or set `date_format` to confirm it"
        yield from (f"{text}; {remedy}" for text in _unlikely_dates(con, dates, forms, day))
        yield from _shifted_midnights(con, dates)
    if fold(staged.headers[0]) not in map(fold, settings.filter):
        yield from _unmarked_model_points(con, staged)


def _lives_aged_zero(
    con: sql.Connection, headers: Mapping[str, str], settings: PortfolioSettings
) -> Iterator[str]:
    for name in (f"entry_age{life}" for life in LIVES[1:]):
        mapped = list(settings.values.get(name, {}))
        unmapped = "value = 0 and not list_contains(?::text[], trim(raw_value::text))"
        if name in headers and (example := _first_row(con, name, unmapped, mapped)):
            row, raw = example[0], example[1].strip()
            yield (
                f"row {row}, column {headers[name]}: {raw!r} would be a life aged 0, but usually "
                f"means that the policy has no such life; set `values.{name} = "
                f'{{ "{raw}" = "" }}` under [portfolio], or "{raw}" = "0" if it is a child'
            )


def _interest_of_zero(
    con: sql.Connection, headers: Mapping[str, str], settings: PortfolioSettings
) -> Iterator[str]:
    """Where no other value is a rate, 0 stands for none, or the column holds amounts."""
    if "interest" not in headers or "interest" in settings.values:
        return
    example = _first_row(con, "interest", "value = 0")
    if example and not _first_row(con, "interest", "value <> 0"):
        row, raw = example[0], example[1].strip()
        yield (
            f"row {row}, column {headers['interest']}: {raw!r} would value the policy at 0% in "
            "place of its basis's rate, and the column has no other rate; under [portfolio] set "
            '`columns = { interest = "" }` if it holds no rates of valuation, or '
            f'`values.interest = {{ "{raw}" = "0" }}` if 0% is meant'
        )


def dates_against_format(
    con: sql.Connection, headers: Mapping[str, str], forms: Mapping[str, str], day: date
) -> Iterator[str]:
    """The warnings on dates that are unlikely, although `date_format` says how to read them."""
    remedy = 'check it, and `date_format`, which is "sas" for the day numbers of SAS and Stata'
    for text in _unlikely_dates(con, headers, forms, day):
        yield coded("units-disagree", f"{text}; {remedy}")


def _unlikely_dates(
    con: sql.Connection, headers: Mapping[str, str], forms: Mapping[str, str], day: date
) -> Iterator[str]:
    """Dates that another century, or another program's day numbers, would explain better."""
    for name in (n for n in headers if COLUMNS[n].kind == "date" and n not in STATE_COLUMNS):
        issue, condition = name == "issue_date", "value not between ? and ?"
        likely = (-80, 1) if issue else (-95, 99)  # years from the valuation date
        if forms[name].startswith(("days from 1899", "days from 1904")):
            likely = (-50 if issue else -80, 999)
            condition = f"(select max(value) from raw_values_{name}) not between ? and ?"
        elif TWO_DIGITS not in forms[name]:
            continue
        limits = [years_from(day, years) for years in likely]
        if example := _first_row(con, name, f"value is not null and {condition}", *limits):
            row, raw, value = example
            place = f"row {row}, column {headers[name]}"
            yield f"{place}: {raw!r} would be read as {value}, which is unlikely on {day}"


def _shifted_midnights(con: sql.Connection, headers: Mapping[str, str]) -> Iterator[str]:
    """Dates that were stored as midnight east of Greenwich, and written in UTC."""
    evening = r"\d{4}-\d\d-\d\d[T ](1[1-9]|2[0-3]):[03]0:00(\.0+)? ?(Z|UTC|\+00(:?00)?)?"
    shifted = "regexp_full_match(raw_value::text, ?) and not contains(raw_value::text, '12:00:00')"
    for name in (name for name in headers if name != "extract_date"):
        query = f"select bool_and({shifted}) from raw_values_{name} where value is not null"
        if sql.one(con, query, evening) and (example := _first_row(con, name, "value is not null")):
            row, raw, value = example
            yield (
                f"row {row}, column {headers[name]}: {raw!r} would be read as {value}, but all "
                "times look like the next midnight of another time zone; export plain dates, or "
                'set `date_format = "%Y-%m-%d"` if the days are right as they are written'
            )


def _unmarked_model_points(con: sql.Connection, staged: Staged) -> Iterator[str]:
    """A projection system reads only the rows that start with a star."""
    if re.fullmatch(r"!\d*", mark := staged.headers[0]):
        unmarked = f"select min(input_row) {staged.policies} where trim(c0::text) <> '*'"
        if row := sql.one(con, unmarked):
            yield (
                f"row {row}: does not start with *; mark it, or leave such rows out with "
                f'`filter = {{ "{mark}" = "*" }}` and `excluded = {{ "{mark}" = "*" }}`'
            )


def remarks(texts: Sequence[str], rows: int, units: Mapping[str, str]) -> Iterator[str]:
    """What titles and footers say against the way in which the file would be read."""
    for text in texts:
        stated = re.fullmatch(r"NUMLINES\W+(\d{1,12})", text)
        if stated and int(stated[1]) != rows:
            yield (
                f"{text!r} does not match the {rows:,} rows that were read; check that the file "
                "is complete, then correct or remove that line"
            )
        if MONTHS.search(text) and units.keys().isdisjoint(TIMES):
            yield (
                f"{text[:60]!r} speaks of months; give the unit of each term and duration under "
                '[portfolio], as in `units = { term = "months" }`, or "years"'
            )
        phrases = re.findall(r"\bin (?=([^\s:]+(?: \S+)?))", text, re.IGNORECASE)
        scale = next(filter(None, (stated_unit("sum_insured", words) for words in phrases)), None)
        set_to = units.get("sum_insured", "").split()
        if scale and SCALES.keys().isdisjoint(set_to):
            setting = remedy("sum_insured", [scale], set_to)
            yield f"{text[:60]!r} points to amounts in {scale}; {setting}"
