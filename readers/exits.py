"""A file of exits: the columns `policy`, `date` and `reason`, as text or in a workbook."""

from datetime import date
from pathlib import Path
from typing import Any

from . import limits
from .errors import InputError
from .files.conventions import Ambiguous
from .files.dates import parse_dates
from .files.grid import read_grid
from .files.names import fold
from .portfolio.staged import cell_text
from .settings.common import FileSettings

HEADERS = {
    **dict.fromkeys(["policy", "policyid", "id", "policynumber", "policyno"], "policy"),
    **dict.fromkeys(["date", "exitdate", "dateofexit"], "date"),
    **dict.fromkeys(["reason", "exitreason", "cause"], "reason"),
}
REASONS = {
    **dict.fromkeys(["death", "died", "dead", "deceased"], "deaths"),
    **dict.fromkeys(["surrender", "surrendered", "lapse", "lapsed"], "surrenders"),
    **dict.fromkeys(["maturity", "matured", "expiry", "expired"], "maturities"),
    "other": "other_exits",
}
LARGEST = 200 * limits.MB
MOST_FAULTS = 20


def read_exits(path: Path, latest: date) -> dict[str, list[Any]]:
    """Gives `input_row`, `policy_id`, `day` and `reason`. `latest` settles two-digit years."""
    label = str(path)
    if not path.is_file():
        raise InputError(
            f"{label}: no such file; give one with the columns policy, date and reason"
        )
    limits.check_size(path, label, LARGEST, "keep only the exits between the two runs")
    rows = read_grid(path, label, FileSettings(), HEADERS).rows
    for header_row, headers in rows[: limits.HEADER_WITHIN]:  # noqa: B007
        column_names = [HEADERS.get(fold(cell_text(raw))) for raw in headers]
        if all(column_names.count(name) == 1 for name in HEADERS.values()):
            break
    else:
        raise InputError(f"{label}: no header row; give one column each of policy, date and reason")
    body = [(row, raw_values) for row, raw_values in rows if row > header_row]
    ids, days, reasons = (
        [cell_text(raw_values[k]) if k < len(raw_values) else "" for _, raw_values in body]
        for k in map(column_names.index, ("policy", "date", "reason"))
    )
    try:
        dates = parse_dates(set(filter(None, days)), None, latest)[0]
    except Ambiguous as error:
        row = next(
            (row for (row, _), day in zip(body, days, strict=True) if error.raw_value in day),
            header_row + 1,
        )
        raise InputError(
            f"{label}, row {row}, column date: {error.raw_value!r} is no date beyond doubt; "
            "write dates as 2025-12-31"
        ) from None
    faults, seen = [], dict[str, tuple[int, str | None]]()
    for (row, _), policy, day, reason in zip(body, ids, days, reasons, strict=True):
        place, kind = f"{label}, row {row}, column", REASONS.get(fold(reason))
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
                "write death, surrender, lapse, maturity or other"
            )
        seen[policy] = row, kind
    if faults:
        raise InputError(*faults[:MOST_FAULTS])
    return {
        "input_row": [row for row, _ in body],
        "policy_id": ids,
        "day": [dates[day] for day in days],
        "reason": [REASONS[fold(reason)] for reason in reasons],
    }
