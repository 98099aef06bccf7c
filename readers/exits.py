"""A file of exits: the columns `policy`, `date`, `reason` and perhaps `amount`."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from decimal import Decimal
from itertools import chain
from math import isqrt
from pathlib import Path
from typing import Any

from . import limits
from .errors import InputError
from .files.dates import parse_dates
from .files.grid import read_grid
from .files.names import fold
from .files.raw_values import cell_text
from .files.small_table import SmallTable, is_total
from .portfolio.columns import EXIT_REASONS, MAX_AMOUNT, headers_in
from .questions import questions_in
from .settings.portfolio import ExitSettings, PortfolioSettings
from .words import meaning, means

COLUMNS = ("policy", "date", "reason")
REASONS = tuple(EXIT_REASONS.values())
SECTION = "[exits] or with `--set`"
LARGEST = 200 * limits.MB
MOST_FAULTS = 20


def read_exits(
    path: Path,
    latest: date,
    settings: ExitSettings | None = None,
    portfolio: PortfolioSettings | None = None,
) -> dict[str, list[Any]]:
    """Gives `input_row`, `policy_id`, `day`, `reason` and `amount`.

    `latest` settles two-digit years. The file may also name its policies, and write its dates
    and numbers, as the `portfolio` does.
    """
    settings, portfolio = settings or ExitSettings(), portfolio or PortfolioSettings(path="none")
    whole, places = _open(path, settings, headers_in(portfolio.columns).get("policy_id", []))
    totals = {
        row
        for (row, cells), day in zip(whole.rows, _joined(whole, places["date"]), strict=True)
        if is_total(cells) and not any(map(str.isdigit, day))  # a name may look like a total
    }
    table = replace(whole, rows=[(row, cells) for row, cells in whole.rows if row not in totals])
    ids, days, reasons = (_joined(table, places[name]) for name in COLUMNS)
    mapped = {fold(theirs): ours for theirs, ours in settings.values.get("reason", {}).items()}
    kinds = {text: meaning("exits", mapped.get(fold(text), text), REASONS) for text in set(reasons)}
    with table.placing(days, "date"):
        dates = _dates(days, settings.date_format, portfolio.date_format, latest)
    amounts, faults = dict[int, Decimal](), list[str]()
    for column in places["amount"]:
        amounts, faults = _amounts(whole, column, settings.decimal, portfolio.decimal)
        faults = faults or list(_wrong_totals(whole, amounts, totals))
    seen = dict[str, tuple[int, str | None]]()
    for (row, _), policy, day, reason in zip(table.rows, ids, days, reasons, strict=True):
        place, kind = f"{path}, row {row}, column", kinds[reason]
        if not policy:
            faults.append(f"{place} policy: is empty; give the policy's id")
        elif policy in seen and {kind, seen[policy][1]} != {"deaths"}:  # two lives may both die
            faults.append(
                f"{place} policy: {policy[:60]!r} is also in row {seen[policy][0]}; keep one"
            )
        if not dates[day]:
            faults.append(f"{place} date: {day[:60]!r} is not a date; write it as 2025-12-31")
        if not kind:
            faults.append(
                f"{place} reason: {reason[:60]!r} is unknown; "
                "write death, surrender, lapse, maturity or other, or map it in `values.reason` "
                "under [exits] before the run, or now with `--set values.reason.CODE=death`"
            )
        seen[policy] = row, kind
    if faults:
        raise InputError(*faults[:MOST_FAULTS])
    return {
        "input_row": [row for row, _ in table.rows],
        "policy_id": ids,
        "day": [dates[day] for day in days],
        "reason": [kinds[reason] for reason in reasons],
        "amount": [amounts.get(row) for row, _ in table.rows],
    }


def _open(
    path: Path, settings: ExitSettings, as_portfolio: list[str]
) -> tuple[SmallTable, dict[str, list[int]]]:
    """The rows below the header, and the columns that give each of ours."""
    if not path.is_file():
        raise InputError(f"{path}: no such file; give one with the columns policy, date and reason")
    limits.check_size(path, str(path), LARGEST, "keep only the exits between the two runs")
    named = headers_in({str(name): header for name, header in settings.columns.items()})
    expected = {*map(fold, chain(COLUMNS, as_portfolio, *named.values()))}
    grid = read_grid(path, str(path), settings, expected)
    if questions := questions_in(grid.notes):
        raise InputError(*(f"{question} under {SECTION}" for question in questions))
    for top, (_, cells) in enumerate(grid.rows[: limits.HEADER_WITHIN]):
        headers = list(map(cell_text, cells))
        places = {n: _places(headers, n, named, as_portfolio) for n in (*COLUMNS, "amount")}
        if all(len(places[name]) == 1 for name in COLUMNS):
            if len(amounts := places["amount"]) > 1 or (named.get("amount") and not amounts):
                raise InputError(
                    f"{path}: {len(amounts)} columns could be the amount paid; name one with "
                    f'`columns.amount` under {SECTION}, or set that to "" for none'
                )
            table = SmallTable(str(path), SECTION, grid.rows[top + 1 :])
            return table, {name: list(chain(*choices)) for name, choices in places.items()}
    raise InputError(
        f"{path}: no header row; give one column each of policy, date and reason, or name "
        "them with `columns` under [exits] or with `--set columns.date=HEADER`"
    )


def _places(
    headers: list[str], name: str, named: Mapping[str, list[str]], as_portfolio: list[str]
) -> list[list[int]]:
    """Each way in which the headers could give one of our columns, which may join several."""
    folded = [fold(header) for header in headers]
    wanted = named.get(name, as_portfolio if name == "policy" else [])
    if wanted and all(folded.count(fold(header)) == 1 for header in wanted):
        return [[folded.index(fold(header)) for header in wanted]]
    for key in () if name in named else (name, "exit_date") if name == "date" else (name,):
        if places := [[k] for k, header in enumerate(headers) if means(f"exits.{key}", header)]:
            return places
    return []


def _joined(table: SmallTable, columns: Sequence[int]) -> list[str]:
    if len(columns) == 1:
        return table.texts(columns[0])
    return ["-".join(parts).rstrip("-") for parts in zip(*map(table.texts, columns), strict=True)]


def _dates(
    texts: list[str], own_format: str | None, as_portfolio: str | None, latest: date
) -> dict[str, date | None]:
    dates = parse_dates(texts, own_format or as_portfolio, latest)[0]
    fits = own_format or all(day for text, day in dates.items() if text)
    return dates if fits else parse_dates(texts, None, latest)[0]


def _amounts(
    table: SmallTable, column: int, decimal: str | None, as_portfolio: str | None
) -> tuple[dict[int, Decimal], list[str]]:
    """What each row says was paid, and the faults in that column."""
    numbers = None
    with suppress(InputError):
        numbers = table.numbers(column, "amount", decimal)
    numbers = numbers or table.numbers(column, "amount", as_portfolio)
    amounts, faults = dict[int, Decimal](), []
    for (row, _), text, number in zip(table.rows, table.texts(column), numbers, strict=True):
        if number is not None and 0 <= number <= MAX_AMOUNT:
            amounts[row] = round(number, 6)
        elif text:
            faults.append(
                f"{table.label}, row {row}, column amount: {text[:60]!r} is not an amount from 0 "
                f"to {MAX_AMOUNT:,}; give what was paid, without a sign, or leave it empty"
            )
    return amounts, faults


def _wrong_totals(
    table: SmallTable, amounts: Mapping[int, Decimal], totals: set[int]
) -> Iterator[str]:
    """A total is of the rows since the top, or since an earlier total. It may be rounded."""
    so_far, starts = Decimal(0), [Decimal(0)]
    slack = Decimal("0.5") + Decimal("0.01") * isqrt(len(amounts))
    for row, _ in table.rows:
        if row not in totals:
            so_far += amounts.get(row, 0)
            continue
        if row in amounts and all(abs(so_far - x - amounts[row]) > slack for x in reversed(starts)):
            yield (
                f"{table.label}, row {row}, column amount: the total is not the sum of the rows "
                f"above, which is {so_far:,.2f}; check that the file is complete"
            )
        starts.append(so_far)
