"""A sheet that is read like a page: paragraphs and tables, from the top down, set up for A4."""

from collections.abc import Sequence
from decimal import Decimal
from textwrap import wrap
from typing import Any, NamedTuple

Cell = str | float | Decimal | None

INK = "#1F3864"
STYLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 16, "font_color": INK},
    "heading": {"bold": True, "font_size": 12, "font_color": INK},
    "header": {"bold": True, "font_color": "#FFFFFF", "bg_color": INK, "valign": "bottom"},
    "plain": {},
    "total": {"bold": True, "top": 1, "bg_color": "#EEF2F8"},
    "note": {"font_color": "#595959"},
    "good": {"bg_color": "#E2F0D9"},
    "warning": {"bg_color": "#FFF2CC"},
    "bad": {"bold": True, "font_color": "#9C0006", "bg_color": "#FFC7CE"},
}
A4 = 9
"""Excel's number for that paper."""
SHORT_SIDE, LONG_SIDE, MARGIN = 595, 842, 40
LINE, TALLEST_ROW, CHARACTER = 15, 409, 5.5
"""These sizes, and those of the paper, are in points."""
LABEL_WIDTH, TEXT_COLUMNS = 38, 5
"""A paragraph spans that many columns, so that it fits on a small screen."""


class Text(NamedTuple):
    text: str
    style: str = "plain"


class Table(NamedTuple):
    """The first column has labels, and the others numbers. `totals` are the last rows."""

    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    totals: Sequence[Sequence[Cell]]
    note: str = ""


def lines_of(text: str, width: float) -> int:
    return sum(len(wrap(line, int(width))) or 1 for line in text.split("\n"))


def set_up_printing(sheet: Any, footer: str, landscape: bool) -> None:
    sheet.set_paper(A4)
    if landscape:
        sheet.set_landscape()
    sheet.set_margins(*[MARGIN / 72] * 4)
    sheet.set_footer(f"&L&8{footer.replace('&', '&&')}&R&8Page &P", {"margin": 0.25})


class Page:
    def __init__(self, book: Any, name: str, blocks: Sequence[Text | Table]) -> None:
        self.book, self.sheet, self.blocks = book, book.add_worksheet(name), blocks
        tables = [block for block in blocks if isinstance(block, Table)]
        self.columns = max(TEXT_COLUMNS, *(len(table.headers) for table in tables))
        numbers = (x for t in tables for row in (*t.rows, *t.totals) for x in row[1:] if x)
        self.number_width = max([14, *(len(f"{x:,.0f}") + 2 for x in numbers)])
        self.width = LABEL_WIDTH + (self.columns - 1) * self.number_width
        self.heights: list[float] = []
        self.last_header = 0
        self.formats: dict[tuple[str, str], Any] = {}

    def write(self, footer: str) -> None:
        landscape = self.columns > 7
        set_up_printing(self.sheet, footer, landscape)
        self.sheet.fit_to_pages(1, 0)
        self.sheet.hide_gridlines(2)
        self.sheet.set_column(0, 0, LABEL_WIDTH)
        self.sheet.set_column(1, self.columns - 1, self.number_width)
        starts = []
        for block in self.blocks:
            if isinstance(block, Text):
                self._text(*block)
            else:
                self._next_row(LINE / 2)
                starts.append(len(self.heights))
                self._table(block)
        self.sheet.set_h_pagebreaks(self._breaks(starts, landscape))
        self.sheet.repeat_rows(self.last_header)  # in print, from its own page on

    def _breaks(self, starts: list[int], landscape: bool) -> list[int]:
        """The tables that begin a new page, since the last one has no room for all of them."""
        across, down = (LONG_SIDE, SHORT_SIDE) if landscape else (SHORT_SIDE, LONG_SIDE)
        shrunk = max(1, self.width * CHARACTER / (across - 2 * MARGIN))
        breaks = [0]
        for start, end in zip(starts, [*starts[1:], len(self.heights)], strict=True):
            if sum(self.heights[breaks[-1] : end]) > (down - 2 * MARGIN) * shrunk:
                breaks.append(start)
        return breaks[1:]

    def _table(self, table: Table) -> None:
        self._text(table.title, "heading")
        if table.note:
            self._text(table.note, "note")
        lines = max(lines_of(header, self.number_width - 1) for header in table.headers[1:])
        self.last_header = self._next_row(LINE * lines)
        for k, header in enumerate(table.headers):
            style = self._format("header", "right" if k else "left")
            self.sheet.write_string(self.last_header, k, header, style)
        for kind, rows in (("plain", table.rows), ("total", table.totals)):
            for label, *numbers in rows:
                row = self._next_row(LINE * lines_of(str(label), LABEL_WIDTH))
                self.sheet.write_string(row, 0, str(label), self._format(kind))
                for k, number in enumerate(numbers, 1):
                    if number is None:
                        self.sheet.write_blank(row, k, None, self._format(kind))
                    else:
                        self.sheet.write_number(row, k, float(number), self._format(kind, "right"))

    def _text(self, text: str, style: str) -> None:
        """Excel does not fit a row to merged cells, so its height is set."""
        size = STYLES[style].get("font_size", 11) / 11
        width = LABEL_WIDTH + (TEXT_COLUMNS - 1) * self.number_width
        row = self._next_row(LINE * size * lines_of(text, width / size) + 2)
        self.sheet.merge_range(row, 0, row, TEXT_COLUMNS - 1, "", self._format(style))
        self.sheet.write_string(row, 0, text, self._format(style))

    def _next_row(self, height: float) -> int:
        self.heights.append(min(height, TALLEST_ROW))
        self.sheet.set_row(len(self.heights) - 1, self.heights[-1])
        return len(self.heights) - 1

    def _format(self, style: str, align: str = "left") -> Any:
        if (style, align) not in self.formats:
            common = {"align": align, "valign": "top", "text_wrap": True}
            common |= {"num_format": "#,##0"} if align == "right" else {}
            self.formats[style, align] = self.book.add_format(common | STYLES[style])
        return self.formats[style, align]
