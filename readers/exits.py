"""A file of exits: the columns `policy`, `date`, `reason` and perhaps `amount`."""

from datetime import date
from decimal import Decimal
from itertools import chain
from pathlib import Path
from typing import Any

from . import limits
from .errors import InputError
from .files.conventions import Ambiguous
from .files.dates import parse_dates
from .files.grid import read_grid
from .files.names import fold
from .files.numbers import parse_numbers
from .portfolio.columns import EXIT_REASONS, MAX_AMOUNT, headers_in
from .portfolio.staged import cell_text
from .questions import questions_in
from .settings.portfolio import ExitSettings, PortfolioSettings
from .tables.entries import at
from .words import meaning, means

COLUMNS = ("policy", "date", "reason")
REASONS = tuple(EXIT_REASONS.values())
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
    label = str(path)
    if not path.is_file():
        raise InputError(
            f"{label}: no such file; give one with the columns policy, date and reason"
        )
    limits.check_size(path, label, LARGEST, "keep only the exits between the two runs")
    named = headers_in({str(name): header for name, header in settings.columns.items()})
    as_portfolio = headers_in(portfolio.columns).get("policy_id", [])
    expected = {*map(fold, chain(COLUMNS, as_portfolio, *named.values()))}
    grid = read_grid(path, label, settings, expected)
    if questions := questions_in(grid.notes):
        raise InputError(*(f"{question} under [exits] or with `--set`" for question in questions))
    rows = grid.rows
    for header_row, raw_headers in rows[: limits.HEADER_WITHIN]:  # noqa: B007
        headers = [cell_text(raw) for raw in raw_headers]
        places = [_places(headers, name, named.get(name), as_portfolio) for name in COLUMNS]
        if all(places):
            break
    else:
        raise InputError(
            f"{label}: no header row; give one column each of policy, date and reason, or name "
            "them with `columns` under [exits] or with `--set columns.date=HEADER`"
        )
    body = [(row, raw_values) for row, raw_values in rows if row > header_row]
    ids, days, reasons = (
        [
            "-".join(cell_text(at(values, k)) for k in parts).rstrip("-" * (len(parts) > 1))
            for _, values in body
        ]
        for parts in places
    )
    mapped = {fold(theirs): ours for theirs, ours in settings.values.get("reason", {}).items()}
    kinds = {text: meaning("exits", mapped.get(fold(text), text), REASONS) for text in set(reasons)}
    try:
        dates = _dates(set(filter(None, days)), settings, portfolio, latest)
    except Ambiguous as error:
        row = next(
            (row for (row, _), day in zip(body, days, strict=True) if error.raw_value in day),
            header_row + 1,
        )
        raise InputError(
            f"{label}, row {row}, column date: {error.raw_value!r} cannot be read as a date "
            "without guessing; write dates as 2025-12-31, or set `date_format` under [exits] or "
            "with `--set`"
        ) from None
    amounts, faults = _amounts(label, headers, body, named, settings.decimal, portfolio.decimal)
    seen = dict[str, tuple[int, str | None]]()
    for (row, _), policy, day, reason in zip(body, ids, days, reasons, strict=True):
        place, kind = f"{label}, row {row}, column", kinds[reason]
        if not policy:
            faults.append(f"{place} policy: is empty; give the policy's id")
        elif policy in seen and {kind, seen[policy][1]} != {"deaths"}:  # two lives may both die
            faults.append(
                f"{place} policy: {policy[:60]!r} is also in row {seen[policy][0]}; keep one"
            )
        if not dates.get(day):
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
        "input_row": [row for row, _ in body],
        "policy_id": ids,
        "day": [dates[day] for day in days],
        "reason": [kinds[reason] for reason in reasons],
        "amount": amounts,
    }


def _amounts(
    label: str,
    headers: list[str],
    body: list[tuple[int, Any]],
    named: dict[str, list[str]],
    decimal: str | None,
    as_portfolio: str | None,
) -> tuple[list[Decimal | None], list[str]]:
    """What each row says was paid, and the faults in that column."""
    wanted = [fold(header) for header in named.get("amount", [])]
    places = [
        k
        for k, header in enumerate(headers)
        if (fold(header) in wanted if "amount" in named else means("exits.amount", header))
    ]
    if len(places) > 1 or len(places) < len(wanted):
        raise InputError(
            f"{label}: {len(places)} columns could be the amount paid; name one with "
            '`columns.amount` under [exits] or with `--set`, or set that to "" for none'
        )
    cells = [at(values, places[0]) if places else "" for _, values in body]
    texts = {cell for cell in cells if isinstance(cell, str) and cell.strip()}
    try:
        numbers = parse_numbers(texts, decimal)[0]
    except Ambiguous as error:
        if not as_portfolio:
            row = next(row for (row, _), x in zip(body, cells, strict=True) if x == error.raw_value)
            raise InputError(
                f"{label}, row {row}, column amount: {error} under [exits], or with `--set`"
            ) from None
        numbers = parse_numbers(texts, as_portfolio)[0]
    amounts, faults = list[Decimal | None](), []
    for (row, _), cell in zip(body, cells, strict=True):
        text = cell_text(cell)
        amount = numbers.get(cell) if isinstance(cell, str) else parse_numbers([text], ".")[0][text]
        sound = amount is not None and 0 <= amount <= MAX_AMOUNT
        amounts.append(round(amount, 6) if amount is not None and sound else None)
        if text and not sound:
            faults.append(
                f"{label}, row {row}, column amount: {text[:60]!r} is not an amount from 0 to "
                f"{MAX_AMOUNT:,}; give what was paid, without a sign, or leave it empty"
            )
    return amounts, faults


def _places(
    headers: list[str], name: str, named: list[str] | None, as_portfolio: list[str]
) -> list[int]:
    """The columns that give one of ours, or none unless the headers leave no doubt."""
    folded = [fold(header) for header in headers]
    wanted = named or (as_portfolio if name == "policy" else [])
    if wanted and all(folded.count(fold(header)) == 1 for header in wanted):
        return [folded.index(fold(header)) for header in wanted]
    if named:
        return []
    for key in ("exits.date", "exits.exit_date") if name == "date" else (f"exits.{name}",):
        if places := [k for k, header in enumerate(headers) if means(key, header)]:
            return places if len(places) == 1 else []
    return []


def _dates(
    texts: set[str], settings: ExitSettings, portfolio: PortfolioSettings, latest: date
) -> dict[str, date | None]:
    dates = parse_dates(texts, settings.date_format or portfolio.date_format, latest)[0]
    if settings.date_format or all(dates.values()):
        return dates
    return parse_dates(texts, None, latest)[0]
