"""Rows below the header that are no policies: totals, rules, units, footers and the like.

DuckDB finds the few rows that do not look like a policy, and each is then told by what it says.
A row that is not recognised stays in the portfolio, where its faults are reported.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from ... import sql
from .. import limits
from ..errors import InputError
from ..files.grid import PADDING
from ..files.names import fold
from .cell_meanings import is_missing
from .columns import COLUMNS
from .staging import Staged

AGE, START = ("entry_age", "birth_date"), ("issue_date", "duration")
FIGURE = r"^\W*\d|\d{4}|\d[-/. ]\d"  # a number or a date, but not a type such as int64
TOTALS = (
    r"(?:grand|sub|sous)?[- ]?tota(?:l|ls|le|al|ux|les)|\w*summe|gesamt\w*|insgesamt|\w*ergebnis"
    r"|somme|suma|summa|razem|celkem|összesen|yhteensä|i alt|toplam|итого|всего"
    r"|[合小总總総][计計]|[합소총]계"
)
STATISTICS = r"average|mean|median|minimum|maximum|durchschnitt|mittelwert|moyenne"
NO_ID = rf"^\s*(?:(?i:{TOTALS}|{STATISTICS})|Sum)[\s:]*$"
TOTAL = re.compile(rf"(?<!\w)(?:{TOTALS}|sum)(?![\w-])", re.IGNORECASE)
ROWS = (
    r"rows?|records?|observations|policies|zeilen?|datensätze|lignes?|filas?|righe|rijen|строк\w?"
)
ROW_COUNT = re.compile(
    rf"\W*(?:total\W*)?(\d[\d,.']*) (?:{ROWS})\b(?:\D*|.* (?:sec|columns)\W*)"
    rf"|\W*(?:total |number of |anzahl )?(?:{ROWS}|(?:row|record)?.?count|anzahl|n|trailer|trl)"
    r"\W+(\d[\d,.']*)\W*",
    re.IGNORECASE,
)
SCALE = re.compile(r"(?<![\d.,'])(?<!\d )(?:1[ .,']?|')?000(?![\d.,'])")  # as in "EUR 1,000"
RULE = re.compile(r"(?=.*[-=_─═]{2})[-=_+:|*\s─-╿]+")
PROSE = re.compile(r"[^\W\d]{2,}[:>]|[^\W\d]{2,} [^\W\d]{2,}|^#|^\W*(?:END|EOF)\W*$")
CUT_SHORT = re.compile(r"\b(?:error|fehler|erreur|more|omitted|truncated|ORA-\d|Msg \d)", re.I)


@dataclass(frozen=True)
class Row:
    """`cells` are all of the row's, and `ours` those of our columns."""

    number: int
    cells: Sequence[str]
    ours: Mapping[str, str]

    @cached_property
    def text(self) -> str:
        """What the row says. A merged cell says it once."""
        return " ".join(dict.fromkeys(filter(None, self.cells)))

    def has_figure(self, *names: str) -> bool:
        return any(re.search(FIGURE, self.ours.get(name, "")) for name in names)


def _figure_columns(found: Mapping[str, int]) -> list[list[int]]:
    """A policy has a figure in one column of each list."""
    lists = [[found[name] for name in names if name in found] for names in (AGE, START)]
    return list(filter(None, lists)) or [[k for name, k in found.items() if name == "sum_insured"]]


def count_if_spotless(con: sql.Connection, staged: Staged, found: Mapping[str, int]) -> int | None:
    """The number of rows, if all are plainly policies and no id needs trimming."""
    columns = [k for either in _figure_columns(found) for k in either[:1]]
    query = sql.query(
        "ingest/spotless_rows",
        file=staged.query,
        id=f"c{found['policy_id']}",
        texts=[f"c{k}" for k in columns if staged.types[k] == "VARCHAR"],
        typed=[f"c{k}" for k in columns if staged.types[k] != "VARCHAR"],
        no_id=NO_ID,
    )
    rows, spotless = con.execute(query).fetchall()[0]
    return int(rows) if rows == spotless else None


def find_other_rows(
    con: sql.Connection, staged: Staged, found: Mapping[str, int], label: str, quarantine: bool
) -> dict[str, list[Row]]:
    """The rows that are no policies, by kind. They are also added to the table `other_rows`."""
    marked = sql.query(
        "ingest/marked_rows",
        file=staged.query,
        id=f"c{found['policy_id']}",
        figures=[[f"c{k}" for k in either] for either in _figure_columns(found) if either],
        figure=FIGURE,
        no_id=NO_ID,
    )
    odd = con.execute(
        f"select input_row, columns('^c\\d+$')::text from ({marked}) where not like_a_policy "
        f"and concat(*columns('^c\\d+$')) <> '' order by input_row limit {limits.OTHER_ROWS + 1}"
    ).fetchall()
    others: dict[str, list[Row]] = {}
    if odd:
        span = f"select min(input_row), max(input_row) from ({marked}) where like_a_policy"
        first, last = con.execute(span).fetchall()[0]
        texts = ((number, [(c or "").strip(PADDING) for c in cells]) for number, *cells in odd)
        rows = (Row(n, cells, {name: cells[k] for name, k in found.items()}) for n, cells in texts)
        header = {name: fold(staged.headers[k]) for name, k in found.items()}
        policies = range(first, last + 1) if first else range(odd[0][0] + 1, odd[0][0] + 1)
        for kind, row in _classify(rows, header, staged.titles, policies, quarantine):
            others.setdefault(kind, []).append(row)
    if others and len(odd) > limits.OTHER_ROWS:
        raise InputError(
            f"{label}: beyond the limit of {limits.OTHER_ROWS:,} rows that are no policies; "
            "export it without totals and page headers"
        )
    for kind, of_kind in others.items():
        sql.append(con, "other_rows", {"input_row": [row.number for row in of_kind], "kind": kind})
    return others


def _classify(
    rows: Iterator[Row],
    header: Mapping[str, str],
    titles: Sequence[str],
    policies: range,
    quarantine: bool,
) -> Iterator[tuple[str, Row]]:
    """`policies` runs from the first row that looks like a policy to the last."""
    page_titles = set(map(_without_figures, titles))
    for row in rows:
        below = row.number >= policies.stop
        if not row.text or CUT_SHORT.search(row.text):
            continue
        if RULE.fullmatch(row.text):
            yield "rule", row
        elif all(_repeats(cell, header[name]) for name, cell in row.ours.items()):
            yield "repeated header", row
        elif row.number < policies.start and _is_units(row):
            yield "units", row
            page_titles.add(_without_figures(row.text))
        elif _is_total(row, needs_label=quarantine and not below) and row.has_figure("sum_insured"):
            yield "total", row
        elif stated_rows(row) is not None:
            yield "row count", row
        elif re.fullmatch(rf"(?:{STATISTICS})\W*", row.ours["policy_id"], re.IGNORECASE):
            yield "statistic", row
        elif _without_figures(row.text) in page_titles - {""}:
            yield "page title", row
        elif _is_total(row, needs_label=True):
            yield "total", row
        elif below and _is_footer(row):
            yield "footer", row


def _repeats(cell: str, header: str) -> bool:
    """A header that is printed on two lines repeats only its end on the second."""
    return bool(cell) and header.endswith(fold(cell)) and not is_missing(cell)


def _without_figures(text: str) -> str:
    return re.sub(r"[\W\d]", "", text)


def _is_total(row: Row, needs_label: bool) -> bool:
    name = row.ours["policy_id"].strip("* ")  # SAP marks a total with stars
    if re.match(NO_ID, name):
        return not re.match(STATISTICS, name, re.IGNORECASE)
    labelled, bare = TOTAL.search(row.text), not row.has_figure(*AGE, *START)
    if is_missing(name) or TOTAL.search(name):
        whole = row.has_figure(*AGE) and row.has_figure(*START)
        product = row.ours.get("product", "")
        if labelled:
            return not whole or is_missing(product) or bool(TOTAL.search(product))
        return bare and not needs_label
    return bool(labelled) and bare and (name.isdigit() or bool(TOTAL.match(row.text)))


def stated_rows(row: Row) -> int | None:
    """The number in a row such as "(2 rows affected)"."""
    found = ROW_COUNT.fullmatch(row.text)
    return int(re.sub(r"\D", "", found[1] or found[2])) if found else None


def _is_units(row: Row) -> bool:
    """Words where a policy has figures: units, types, or the headers in another language."""
    numeric = [name for name in row.ours if COLUMNS[name].kind not in ("id", "code", "flag")]
    words = [cell for name in numeric if not is_missing(cell := row.ours[name])]
    name = row.ours["policy_id"]
    typed = re.fullmatch(r"\W*(?:T|[a-z]*(?:char|int|str|float)\w*\W?)\d+\W*", name, re.IGNORECASE)
    return (
        bool(words)
        and not TOTAL.search(name)
        and all(SCALE.search(word) for word in words if re.search(FIGURE, word))
        and (not re.search(r"\d", name) or bool(typed and len(words) > 1))
    )


def _is_footer(row: Row) -> bool:
    """A sentence, perhaps cut by a separator or followed by a value."""
    said = [cell for cell in dict.fromkeys(row.cells) if cell]
    starts = row.ours["policy_id"] in ("", said[0]) or row.cells[0] == said[0]
    return len(said) <= 2 and starts and bool(PROSE.search(said[0]))


def account_for(others: Mapping[str, Sequence[Row]]) -> dict[str, str]:
    """A note for each kind of row that was left out."""
    notes = {}
    for kind, rows in others.items():
        numbers = ", ".join(str(row.number) for row in rows[:20])
        if len(rows) == 1:
            notes[f"{kind} left out"] = f"row {numbers}: {rows[0].text[:80]!r}"
        else:
            more = f" and {len(rows) - 20:,} more" if len(rows) > 20 else ""
            notes[f"{kind} left out"] = f"rows {numbers}{more}"
    return notes
