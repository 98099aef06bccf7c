"""The columns that a run does not use: those that `carry` forbids, and those that seem to matter.

A header only says where to look. A warning also needs values that would change the answer.
"""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from ... import sql
from ..errors import InputError
from ..files.conventions import Ambiguous
from ..files.dates import parse_dates
from ..files.names import fold
from ..files.numbers import parse_numbers
from ..settings.portfolio import PortfolioSettings
from ..warning_codes import coded
from ..words import meaning, means
from .columns import COLUMNS, OPTIONAL_COLUMNS
from .raw_value_counts import commonest_values
from .raw_value_meanings import is_missing
from .row_filter import normalised
from .staged import Staged

SAMPLE_ROWS = 100_000
MOST_VALUES = 50_000
MOST_EXAMINED = 50
"""Columns whose header means something. A file has only a few, unless it repeats a header."""
FEW_ROWS = 10
"""With fewer, values alone are no evidence."""
LATE = {"valuation_date": 1, "extract_date": 45}
"""The days by which such a column's date may follow the valuation date."""
DAY_ORDERS = [
    mark.join(order) for mark in "/.-" for order in (("%d", "%m", "%Y"), ("%m", "%d", "%Y"))
]
UNLESS_GIVEN = {
    "count": "one policy in each row",
    "term": "cover for life",
    "premium_term": "premiums for the whole term, or until an annuity starts",
    "frequency": "one payment a year",
    "deferral": "annuities start at issue",
    "paid_up": "no policy is paid-up",
    "entry_age_2": "one life",
    "premium": "the computed premium",
    "bonus": "no bonus",
    "guarantee": "no guaranteed years",
    "reversion": "no spouse's share",
    "extra_mortality": "no extra mortality",
}
"""What is assumed without one of our columns."""


class RunFacts(NamedTuple):
    """What the reader needs to know of the run, besides the settings of `[portfolio]`."""

    covers: Mapping[str, Mapping[str, list[str]]] = {}
    """Each treaty's setting of that name."""
    by: Collection[str] = ()
    interest: Mapping[str, Collection[float]] = {}
    """By basis, its rate and that of any basis that it is priced on."""
    projected: bool = False


def assumed(given: Collection[str], defaults: Mapping[str, str]) -> list[str]:
    """In words, what stands in for the columns that a file lacks."""
    absent = (name for name in UNLESS_GIVEN if not {*_alternatives(name)} & {*given})
    stated = [f"{name}: {value}, by `defaults`" for name, value in defaults.items()]
    return stated + [f"{name}: {UNLESS_GIVEN[name]}" for name in absent]


def _alternatives(name: str) -> tuple[str, ...]:
    return ("entry_age_2", "birth_date_2") if name.endswith("_2") else (name,)


def refuse_unlisted(headers: Sequence[str], label: str, carry: Collection[str] | None) -> None:
    listed = {fold(header) for header in carry or ()}
    if carry is not None and (others := [h for h in headers if fold(h) not in listed]):
        raise InputError(
            *(
                f"{label}, column {header[:100]}: is neither used in the valuation nor listed in "
                f"`carry`{_likeness(header)}; name it under `columns` if it matters to the "
                "valuation, or else add it to `carry`"
                for header in others[:MOST_EXAMINED]
            )
        )


def _likeness(header: str) -> str:
    """Listing a column ends the warning about it, so the error must say as much."""
    return f", and looks like {name}" if (name := meaning("column", header)) else ""


class UnusedColumns:
    """`positions` are those of the columns that are not valued, and that no filter looks at."""

    def __init__(
        self,
        con: sql.Connection,
        staged: Staged,
        positions: Sequence[int],
        in_file: Collection[str],
        settings: PortfolioSettings,
        run: RunFacts,
        day: date,
    ) -> None:
        self.con, self.staged, self.positions, self.in_file = con, staged, positions, in_file
        self.settings, self.run, self.day = settings, run, day

    def warnings(self, rows: int) -> Iterator[str]:
        sample = f"from portfolio_text where not excluded limit {SAMPLE_ROWS}"
        counts = commonest_values(self.con, sample, self.positions, min(rows, SAMPLE_ROWS))
        examined = 0
        for k in self.positions:
            header = self.staged.headers[k]
            name, signal = meaning("column", header), meaning("signal", header)
            if not (name or signal):
                name, signal = self._by_values(counts[k], rows)
            ended = len(counts[k]) <= 20 and any(means("cell.ended", x or "") for x in counts[k])
            if (examined := examined + bool(name or signal or ended)) > MOST_EXAMINED:
                return
            texts = self._of_states(k, ended) if ended or signal == "status" else []
            if name and self._is_lacking(name, header):
                texts += self._like_ours(k, name)
            elif signal == "exit_date":
                texts += self._of_exits(k)
            elif signal in LATE:
                texts += self._of_date(k, LATE[signal])
            elif signal == "interest":
                texts += self._of_interest(k)
            yield from (f"column {header}: {text}" for text in texts)

    def of_paid_up_states(self, positions: Sequence[int]) -> Iterator[str]:
        """A filter that keeps paid-up policies does not by that stop their premiums."""
        if {*self.in_file, *self.settings.columns, *self.settings.defaults} & {"paid_up"}:
            return
        for k in positions:
            header = self.staged.headers[k]
            for state, _, rows in (x for x in self._values(k) if means("column.paid_up", x[0])):
                text = (
                    f"holds {state[:30]!r} in {rows:,} of the rows valued as paying premiums; "
                    f'set `columns = {{ paid_up = "{header}" }}` and translate its codes to "yes" '
                    'and "no" under `values`, or set `paid_up = ""` if they mean something else'
                )
                yield f"column {header}: {coded('column-not-valued', text)}"

    def _by_values(
        self, counts: Mapping[str | None, int], rows: int
    ) -> tuple[str | None, str | None]:
        """What a column with an unknown header is, if its values leave little doubt."""
        texts = {normalised(raw) for raw in counts} - {""}
        if any(means("cell.instalments", text) for text in texts) and len(texts) <= 6:
            return "frequency", None
        if rows >= FEW_ROWS and {"1", "12"} <= texts <= {"1", "2", "4", "12"}:
            return "frequency", None
        if rows >= FEW_ROWS and len(counts) == 1 and not any(map(str.isdigit, texts)):
            for stated in self._dates(list(texts)).values():
                if (stated + timedelta(1)).day == 1 and abs((stated - self.day).days) < 750:
                    return None, "valuation_date"
        return None, None

    def _is_lacking(self, name: str, header: str) -> bool:
        """Whether the file lacks a column of ours, and the settings have not said what this is."""
        settled = {*self.in_file, *self.settings.columns}
        if fold(header) in map(fold, self.settings.carry or ()) or settled & {*_alternatives(name)}:
            return False
        return name != "premium" or self.run.projected or fold(header) == "premium"

    def _values(
        self, k: int, where: str = "true", beside: str = "null"
    ) -> list[tuple[str, str | None, int]]:
        """A column's distinct texts in the kept rows, with another value and their rows."""
        rows = self.con.execute(
            f"select trim(c{k}::text), {beside}::text, count(*) from portfolio "
            f"where not excluded and c{k} is not null and ({where}) "
            f"group by all order by 3 desc, 1, 2 limit {MOST_VALUES}"
        ).fetchall()
        # A column of whole numbers with gaps is often written as floats.
        return [(x.removesuffix(".0"), other, n) for x, other, n in rows if not is_missing(x)]

    def _of_states(self, k: int, ended: bool) -> list[str]:
        states = [text for text, _, _ in self._values(k)]
        if not ended and len(set(map(normalised, states))) < 2:
            return []
        header, examples = self.staged.headers[k], ", ".join(repr(x[:30]) for x in states[:6])
        text = (
            f"holds {examples}, but every row was valued; set `filter` under [portfolio] to the "
            f'states in force, as in `filter = {{ "{header}" = ["…"] }}`'
        )
        return [coded("states-not-filtered", text)]

    def _like_ours(self, k: int, name: str) -> list[str]:
        header = self.staged.headers[k]
        values = self._values(k, beside="term" if name == "premium_term" else "null")
        by_its_name = name in OPTIONAL_COLUMNS and fold(header) == fold(name)
        usual = normalised(self.settings.defaults.get(name, ""))
        differing = [
            text
            for text, term, _ in values
            if normalised(text) not in (term, usual) and _would_count(name, text, bool(usual))
        ]
        if not (differing or by_its_name):
            return []
        example = f", with values such as {differing[0][:30]!r}," if differing else ""
        text = (
            f"looks like {name}{example} but was only copied to the results, and not valued; set "
            f'`columns = {{ {name} = "{header}" }}` to value it, or `{name} = ""` if it is '
            "something else"
        )
        return [coded("column-not-valued", text)]

    def _of_exits(self, k: int) -> list[str]:
        """Rows that are past their term are not valued anyway."""
        running = (
            f"coalesce(issue_date + to_years(term) > date '{self.day}', duration < term, true)"
        )
        values = self._values(k, running)
        dates = self._dates([text for text, _, _ in values])
        past = [(dates[x], n) for x, _, n in values if x in dates and dates[x] <= self.day]
        if not past:
            return []
        text = (
            f"{sum(rows for _, rows in past):,} rows have ended by {self.day}, as on {past[0][0]}, "
            "but every row was valued; leave them out of the extract, or keep only the rows "
            f'with no such date, by `filter = {{ "{self.staged.headers[k]}" = "" }}`'
        )
        return [coded("exits-not-filtered", text)]

    def _of_date(self, k: int, late: int) -> list[str]:
        texts = [text for text, _, _ in self._values(k) if text != str(self.day.year)]
        dates = self._dates(texts).values()
        if not (others := [x for x in dates if not -3 <= (x - self.day).days <= late]):
            return []
        text = (
            f"says that the extract is of {others[0]}, but the valuation date is {self.day}; "
            "check the file and the date"
        )
        return [coded("extract-of-another-date", text)]

    def _of_interest(self, k: int) -> list[str]:
        everywhere = {rate for rates in self.run.interest.values() for rate in rates}
        for text, basis, _ in self._values(k, beside="basis") if everywhere else ():
            rates, number = self.run.interest.get(basis or "", everywhere), _number(text)
            if number is None or not -2 <= number <= 20:
                continue
            if all(abs(float(number) / per - rate) > 1e-6 for rate in rates for per in (1, 100)):
                used = " or ".join(f"{100 * rate:g}%" for rate in sorted(rates)[:5])
                warning = (
                    f"has a rate of interest of {text[:30]}, but such rows are valued at "
                    f"{used}; give each rate "
                    "a basis of its own, and name the column as `basis` under `columns`"
                )
                return [coded("interest-differs", warning)]
        return []

    def _dates(self, texts: list[str]) -> dict[str, date]:
        """Those that are dates, in whichever form. A month or a year stands for its last day."""
        dates: dict[str, date] = {}
        for text in texts:
            if month := re.fullmatch(r"((?:19|20)\d\d)(?:[-/]?(0[1-9]|1[0-2]))?", text):
                year, later = divmod(12 * int(month[1]) + int(month[2] or 12), 12)
                dates[text] = date(year, later + 1, 1) - timedelta(1)
        for form in dict.fromkeys([self.settings.date_format, None, *DAY_ORDERS]):
            try:
                parsed = parse_dates([x for x in texts if x not in dates], form, self.day)[0]
            except Ambiguous:
                continue
            # Systems write a day such as 1900-01-01 or 9999-12-31 for no date.
            dates |= {x: day for x, day in parsed.items() if day and 1901 < day.year < 2500}
            if form is None:
                break
        return dates


def _number(text: str) -> Decimal | None:
    digits = text.removesuffix("%")
    return parse_numbers([digits], "," if re.search(r",\d*\s*$", digits) else ".")[0][digits]


def _would_count(name: str, text: str, has_default: bool) -> bool:
    """Whether a value could be one of our column's, and differs from what is assumed without it."""
    if name == "frequency":
        return has_default or not means("cell.yearly", normalised(text))
    if COLUMNS[name].kind in ("flag", "date"):
        return not means("cell.nothing", text)
    number = _number(text)
    return number is not None and number >= 0 and (has_default or number != (name == "count"))
