"""An HTML page as a reader sees it: its prose, and the cells of its tables."""

from collections import defaultdict
from dataclasses import dataclass
from html.parser import HTMLParser

NO_PROSE = ("table", "svg", "style")


@dataclass
class TableCell:
    is_label: bool
    """It is set as text, and not as a figure."""
    row_kind: str | None
    """Its row's class, such as `total`."""
    text: str = ""


class Page(HTMLParser):
    def __init__(self, html: str) -> None:
        super().__init__()
        self.tables: dict[str | None, list[list[list[TableCell]]]] = defaultdict(list)
        """By id, each table's rows."""
        self._rows: list[list[TableCell]] = []
        self._cell: TableCell | None = None
        self._row_kind: str | None = None
        self._words: list[str] = []
        self._depth = 0
        self.feed(html)
        self.prose = " ".join(self._words)

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self._depth += tag in NO_PROSE
        if tag == "table":
            self._rows = []
            self.tables[dict(attrs).get("id")].append(self._rows)
        elif tag == "tr":
            self._rows.append([])
            self._row_kind = dict(attrs).get("class")
        elif tag in ("th", "td"):
            self._cell = TableCell(dict(attrs).get("class") == "text", self._row_kind)
            self._rows[-1].append(self._cell)

    def handle_endtag(self, tag: str) -> None:
        self._depth -= tag in NO_PROSE
        if tag in ("th", "td"):
            self._cell = None

    def handle_data(self, data: str) -> None:
        if self._cell:
            self._cell.text += data
        elif not self._depth:
            self._words += data.split()
