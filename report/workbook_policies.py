"""The sheet of `export --policies`: a line for each row of the portfolio that is in the totals.

The totals stand above the headers, so that they stay in sight, and they follow the filter.
"""

from collections.abc import Callable, Iterator, Sequence
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from xlsxwriter.utility import xl_range

from .. import sql
from ..readers.errors import InputError
from ..readers.portfolio.columns import MONEY, TERMS
from ..readers.settings.results import BookingSettings
from ..store import dictionary
from ..store.columns import policy_columns
from ..store.dictionary import label
from ..store.log import Entry
from ..store.manifest import Manifest
from .summary import parts_of_booked
from .workbook_page import LINE, STYLES, lines_of, set_up_printing
from .workbook_verdict import currency, verdict

TOTALS_ROW, HEADER_ROW, FIRST_ROW = 3, 4, 5
MOST_POLICIES, MOST_COLUMNS, LONGEST_TEXT = 1_048_576 - FIRST_ROW, 16_384, 32_767
FIRST_DAY = date(1900, 3, 1)
"""Excel has no dates before 1900, and takes that year for a leap year."""
CELLS_AT_ONCE = 100_000
LISTED = ("in_force", "given")
NUMBERS = ("TINYINT", "SMALLINT", "INTEGER", "BIGINT", "FLOAT", "DOUBLE", "DECIMAL")
FORMATS = {"money": "#,##0.00", "date": "yyyy-mm-dd", "years": "0.00", "share": "0.0%"}
FORMATS["rate"] = "0.000%"
TEXT: dict[str, Any] = {"align": "left", "indent": 1}
KINDS = dict.fromkeys(MONEY, "money") | {"duration": "years"}
KINDS |= dict.fromkeys(["reversion", "extra_mortality", "ceded_share"], "share")
KINDS |= dict.fromkeys(["interest", "benefit_rate"], "rate")
HEADERS = {
    "policy_id": "Policy",
    "birth_date": "Date of birth",
    "issue_date": "Date of issue",
    "duration": "Years since issue",
    "frequency": "Payments a year",
    "annuity_frequency": "Annuity payments a year",
    "interest": "Own rate of interest",
    "benefit_rate": "Own rate of the benefit",
    "premium": "Premium charged",
    "currency": "Currency in the portfolio",
    "alive": "First life alive",
    "alive_2": "Second life alive",
    "input_file": "Portfolio file",
    "input_row": "Row in that file",
}
"""Any other term is headed by its name in words."""


class Column(NamedTuple):
    header: str
    source: str
    """SQL for its cells."""
    kind: str
    summed: bool = False


class Listing:
    """Making one refuses a run that Excel cannot hold, before anything is written."""

    def __init__(
        self, con: sql.Connection, run: Manifest, table: Callable[[str], str], parquet: Path
    ) -> None:
        self.con, self.run, self.parquet = con, run, parquet
        statuses = run["totals"]["reconciliation"]
        self.size = sum(statuses[status]["input_rows"] for status in LISTED if status in statuses)
        self.left_out = sum(sums["input_rows"] for sums in statuses.values()) - self.size
        self._at_most(MOST_POLICIES, self.size, "rows")
        self.rows = f"(from {table(dictionary.POLICIES)} where status in {LISTED})"
        self.columns = list(self._columns())
        self._at_most(MOST_COLUMNS, len(self.columns), "columns")
        self.figures = con.execute(self._select(map(_measure, self.columns))).fetchall()[0]
        """For each column its total or, if it has text, the length of the longest."""
        for column, figure in zip(self.columns, self.figures, strict=True):
            if column.kind == "text":
                where = f"characters in a cell of the column {column.header!r:.60}"
                self._at_most(LONGEST_TEXT, figure, where)

    def _at_most(self, most: int, found: int, what: str) -> None:
        if found > most:
            raise InputError(
                f"--policies: the listing has {found:,} {what}, and Excel has room for {most:,}. "
                f"Leave out --policies, and read the policies from {self.parquet}"
            )

    def _select(self, sources: Iterator[str]) -> str:
        """Without aliases, which a column of the user's could hide."""
        return f"select {', '.join(sources)} from {self.rows}"

    def _columns(self) -> Iterator[Column]:
        names, types = policy_columns(self.con, self.rows), sql.types(self.con, f"from {self.rows}")
        ours = names.ours
        terms = [name for name in names.terms if name not in ("count", "given_reserve")]
        terms += [name for name in ("treaties", "ceded_share") if name in ours]
        counts = self.con.execute(self._select(f"count({name})" for name in terms)).fetchall()[0]
        used = [name for name, count in zip(terms, counts, strict=True) if count]
        several = "count" in ours and sql.one(self.con, f"select max(count <> 1) from {self.rows}")
        for name in ["policy_id", *used]:
            header = _header(name) + (" of one policy" if several and name in MONEY else "")
            column = _typed(header, name, types[name])
            if name in (*TERMS, "guarantee") and types[name] == "DOUBLE":
                column = column._replace(header=f"{header} in years", kind="years")
            summed = name == "sum_insured" and not several
            yield column._replace(kind=KINDS.get(name, column.kind), summed=summed)
        count = names.row_count
        policies = f"if(rider, 0, {count})" if "rider" in ours else count
        yield Column(label("policies"), policies, "number", summed=True)
        if several:
            yield Column(label("sum_insured"), f"sum_insured::double * {count}", "money", True)
        parts = parts_of_booked(
            BookingSettings(**self.run["config"]["booking"]), self.run["totals"]
        )
        amounts = ["premium_in_force", *parts, "reserve_booked"]
        for name in dict.fromkeys([*amounts, *dictionary.labels("headlines"), "surrender_value"]):
            if name in ours:
                yield Column(label(name), name, "money", summed=True)
        for name in ("input_file", "input_row"):
            yield _typed(HEADERS[name], name, types[name])
        for name in names.carried:
            yield _typed(name, name, types[name])

    def add_to(self, book: Any, log: Sequence[Entry]) -> None:
        sheet, run = book.add_worksheet("Policies"), self.run
        set_up_printing(sheet, f"Run {run['run_id']}", landscape=True)
        sheet.repeat_rows(HEADER_ROW)
        sheet.repeat_columns(0)
        sheet.freeze_panes(FIRST_ROW, 1)
        sheet.autofilter(HEADER_ROW, 0, HEADER_ROW + self.size, len(self.columns) - 1)
        note = f"{currency(run)}."
        if self.left_out:
            note += f" Rows that are not in the totals are not listed: {self.left_out:,}."
        said = verdict(run, log)
        lines = [(f"Policies at {run['valuation_date']}", "title"), (note, "note")]
        for row, (text, style) in enumerate([*lines, said]):
            font = {key: x for key, x in STYLES[style].items() if key != "bg_color"}
            sheet.write_string(row, 0, text, book.add_format(font))
        self._write_totals_and_headers(book, sheet)
        self._write_rows(sheet)

    def _write_totals_and_headers(self, book: Any, sheet: Any) -> None:
        formats: dict[str, dict[str, Any]]
        formats = {kind: {"num_format": code} for kind, code in FORMATS.items()} | {"text": TEXT}
        widths = []
        for k, (column, figure) in enumerate(zip(self.columns, self.figures, strict=True)):
            shown = formats.get(column.kind, {})
            needed = figure if column.kind == "text" else len(f"{figure:,.2f}")
            widths.append(min(max(13, needed + 2, len(column.header) // 2 + 4), 40))
            sheet.set_column(k, k, widths[-1], book.add_format(shown) if shown else None)
            if column.summed:
                cells = xl_range(FIRST_ROW, k, FIRST_ROW + max(self.size - 1, 0), k)
                style = book.add_format(STYLES["total"] | (shown or {"num_format": "#,##0"}))
                sheet.write_formula(TOTALS_ROW, k, f"=SUBTOTAL(109,{cells})", style, figure)
        sheet.write_string(TOTALS_ROW, 0, "Total shown", book.add_format(STYLES["total"]))
        lines = max(lines_of(c.header, w - 2) for c, w in zip(self.columns, widths, strict=True))
        sheet.set_row(HEADER_ROW, LINE * (min(lines, 4) + 1))  # with room for the filter's buttons
        header = STYLES["header"] | {"text_wrap": True, "valign": "top"}
        left, right = (book.add_format(header | side) for side in (TEXT, {"align": "right"}))
        for k, column in enumerate(self.columns):
            sheet.write_string(
                HEADER_ROW, k, column.header, left if column.kind == "text" else right
            )

    def _write_rows(self, sheet: Any) -> None:
        """A few at a time. A cell takes its format from its column."""

        def write_date(row: int, k: int, day: date) -> None:
            if day < FIRST_DAY:
                sheet.write_string(row, k, str(day))
            else:
                sheet.write_number(row, k, (day - date(1899, 12, 30)).days)

        def write_exact(row: int, k: int, text: str) -> None:
            """A code with more than the 15 digits that Excel keeps stays text."""
            if len(text.replace(".", "").strip("-0")) > 15 or abs(float(text)) >= 1e15:
                sheet.write_string(row, k, text)
            else:
                sheet.write_number(row, k, float(text))

        writers = {"text": sheet.write_string, "date": write_date, "exact": write_exact}
        write = [writers.get(column.kind, sheet.write_number) for column in self.columns]
        casts = {"text": "", "date": "", "exact": "::varchar"}
        result = self.con.execute(
            self._select(f"({c.source}){casts.get(c.kind, '::double')}" for c in self.columns)
        )
        row = FIRST_ROW
        while batch := result.fetchmany(CELLS_AT_ONCE // len(write)):
            for cells in batch:
                for k, cell in enumerate(cells):
                    if cell is not None:
                        write[k](row, k, cell)
                row += 1


def _header(name: str) -> str:
    for suffix, life in (("_2", "second"), ("_3", "third")):
        if name.endswith(suffix) and name not in HEADERS:
            return f"{_header(name.removesuffix(suffix))}, {life} life"
    return HEADERS.get(name) or name.replace("_", " ").capitalize()


def _typed(header: str, name: str, of: str) -> Column:
    """A column as its type `of` suggests. What is no number and no date is shown as text."""
    source = sql.name(name)
    if of == "DATE":
        return Column(header, source, "date")
    if of == "BOOLEAN":
        return Column(
            header, f"case when {source} then 'yes' when not {source} then 'no' end", "text"
        )
    if of.startswith(NUMBERS) and not of.endswith("]"):
        return Column(header, source, "exact" if of.startswith(("BIGINT", "DECIMAL")) else "number")
    return Column(header, f"{source}::varchar", "text")


def _measure(column: Column) -> str:
    if column.kind == "text":  # Excel counts a character beyond U+FFFF twice
        doubled = rf"regexp_replace({column.source}, '[\x{{10000}}-\x{{10FFFF}}]', '..', 'g')"
        return f"coalesce(max(length({doubled})), 0)"
    if column.summed:
        return f"coalesce(sum(({column.source})::decimal(38, 6)), 0)::double"
    return f"coalesce(max(abs({column.source})), 0)::double" if column.kind == "money" else "0"
