"""Warnings about input that can be read as it stands, but probably means something else."""

import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta

from ... import sql
from ..files.dates import TWO_DIGITS
from ..settings.portfolio import PortfolioSettings
from ..warning_codes import coded
from .columns import COLUMNS, LIVES, TIMES
from .staged import Staged
from .units import stated_unit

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


def lives_aged_zero(
    con: sql.Connection, headers: Mapping[str, str], settings: PortfolioSettings
) -> Iterator[str]:
    for name in (f"entry_age{life}" for life in LIVES[1:]):
        mapped = list(settings.values.get(name, {}))
        unmapped = "value = 0 and not list_contains(?::text[], trim(raw_value::text))"
        if name in headers and (example := _first_row(con, name, unmapped, mapped)):
            row, raw = example[0], example[1].strip()
            yield coded(
                "further-life-aged-zero",
                f"row {row}, column {headers[name]}: {raw!r} was valued as a life aged 0, but "
                f"usually means that the policy has no such life; set `values.{name} = "
                f'{{ "{raw}" = "" }}`, or "{raw}" = "0" if it is a child',
            )


def unlikely_dates(
    con: sql.Connection, headers: Mapping[str, str], forms: Mapping[str, str], day: date
) -> Iterator[str]:
    """Dates that another century, or another program's day numbers, would explain better."""
    for name in (name for name in headers if COLUMNS[name].kind == "date"):
        issue = name == "issue_date"
        # The range of likely dates, in years from the valuation date.
        likely = (-999, 10) if issue else None
        code, remedy = "issue-date-unlikely", "check it, and `date_format`"
        if TWO_DIGITS in forms[name]:
            code, likely = "century-uncertain", (-80, 1) if issue else (-95, 99)
            remedy = "if the century is wrong, export the years with four digits"
        elif forms[name].startswith(("days from 1899", "days from 1904")):
            newest = sql.one(con, f"select max(value) from raw_values_{name}")
            if newest and newest < years_from(day, -50 if issue else -80):
                code, likely = "dates-maybe-sas", (0, 0)
                remedy = (
                    f"no date in the column is later than {newest.year}; "
                    'if SAS or Stata wrote the numbers, set `date_format` to "sas"'
                )
        if likely:
            limits = [years_from(day, years) for years in likely]
            if example := _first_row(con, name, "value not between ? and ?", *limits):
                row, raw, value = example
                yield coded(
                    code,
                    f"row {row}, column {headers[name]}: {raw!r} was read as {value}, which is "
                    f"unlikely on {day}; {remedy}",
                )


def shifted_midnights(con: sql.Connection, headers: Mapping[str, str]) -> Iterator[str]:
    """Dates that were stored as midnight east of Greenwich, and written in UTC."""
    evening = r"\d{4}-\d\d-\d\d[T ](1[1-9]|2[0-3]):[03]0:00(\.0+)? ?(Z|UTC|\+00(:?00)?)?"
    shifted = "regexp_full_match(raw_value::text, ?) and not contains(raw_value::text, '12:00:00')"
    for name in (name for name in headers if COLUMNS[name].kind == "date"):
        query = f"select bool_and({shifted}) from raw_values_{name} where value is not null"
        if sql.one(con, query, evening) and (example := _first_row(con, name, "value is not null")):
            row, raw, value = example
            yield coded(
                "dates-maybe-shifted",
                f"row {row}, column {headers[name]}: {raw!r} was read as {value}, but "
                "all times look like the next midnight of another time zone; export plain dates",
            )


def unmarked_model_points(con: sql.Connection, staged: Staged) -> Iterator[str]:
    """A projection system reads only the rows that start with a star."""
    if re.fullmatch(r"!\d*", staged.headers[0]):
        unmarked = f"select min(input_row) {staged.policies} where trim(c0::text) <> '*'"
        if row := sql.one(con, unmarked):
            yield coded(
                "row-without-star",
                f"row {row}: was read although it does not start with *; mark or remove it",
            )


def remarks(texts: Sequence[str], rows: int, units: Mapping[str, str]) -> Iterator[str]:
    """What titles and footers say against the way in which the file was read."""
    for text in texts:
        stated = re.fullmatch(r"NUMLINES\W+(\d{1,12})", text)
        if stated and int(stated[1]) != rows:
            yield coded(
                "row-count-differs",
                f"{text!r} does not match the {rows:,} rows that were read; check that the file "
                "is complete",
            )
        if MONTHS.search(text) and units.keys().isdisjoint(TIMES):
            yield coded(
                "remark-says-months",
                f"{text[:60]!r} speaks of months, but terms and durations were read as years; set "
                "`units` under [portfolio]",
            )
        phrases = re.findall(r"\bin (?=([^\s:]+(?: \S+)?))", text, re.IGNORECASE)
        scale = next(filter(None, (stated_unit("sum_insured", words) for words in phrases)), None)
        if scale and "sum_insured" not in units:
            yield coded(
                "remark-says-scaled",
                f"{text[:60]!r} points to amounts in {scale}, but they were read as they stand; "
                "set `units`, or remove the remark",
            )
