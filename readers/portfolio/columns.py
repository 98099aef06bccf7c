"""The portfolio's columns: what each may hold, and which header of a file stands for which."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from decimal import Decimal
from typing import Literal, NamedTuple

from ...actuarial.basis import HIGHEST_INTEREST, LOWEST_INTEREST
from ..files.names import fold

Headers = Mapping[str, str | list[str]]
"""The setting `columns`: for each of ours, the file's header, or several to be joined."""


class Column(NamedTuple):
    kind: Literal[
        "id", "code", "whole", "months", "count", "amount", "share", "years", "date", "flag"
    ]
    """One of `months` is in years, which must make a whole number of months."""
    low: float = 0
    high: float = 200
    required: bool = False

    @property
    def type(self) -> str:
        """Its type in DuckDB, unless a count or a number of years has a fraction."""
        types = {
            "whole": "integer",
            "months": "integer",
            "count": "integer",
            "amount": "decimal(18, 6)",
            "share": "double",
            "years": "double",
        }
        return (types | {"date": "date", "flag": "boolean"}).get(self.kind, "varchar")


MAX_AMOUNT = 10**12 - 1
MAX_ROW_AMOUNT = 10**17
"""An amount times its row's count. One model point may stand for a whole book in a small unit."""
COLUMNS = {
    "policy_id": Column("id", required=True),
    "product": Column("code", required=True),
    "basis": Column("code"),
    "sex": Column("code"),
    "entry_age": Column("whole"),
    "birth_date": Column("date"),
    "issue_date": Column("date"),
    "duration": Column("years", -200, 200),
    "term": Column("months", 1 / 12, 999),
    "premium_term": Column("months", 1 / 12, 999),
    "sum_insured": Column("amount", 0, MAX_AMOUNT, required=True),
    "deferral": Column("months"),
    "count": Column("count", 0, 10**9),
    "frequency": Column("whole", 1, 12),
    "paid_up": Column("flag"),
    "backdated_years": Column("whole", -100, 100),
    "entry_age_2": Column("whole"),
    "birth_date_2": Column("date"),
    "sex_2": Column("code"),
    "entry_age_3": Column("whole"),
    "birth_date_3": Column("date"),
    "sex_3": Column("code"),
    "joint_cover": Column("code"),
    "alive": Column("flag"),
    "alive_2": Column("flag"),
    "premium": Column("amount", 0, MAX_AMOUNT),
    "bonus": Column("amount", 0, MAX_AMOUNT),
    "guarantee": Column("months", 0, 100),
    "reversion": Column("share", 0, 1),
    "extra_mortality": Column("share", -0.9, 10),
    "annuity_frequency": Column("whole", 1, 12),
    "interest": Column("share", LOWEST_INTEREST, HIGHEST_INTEREST),
    "benefit_rate": Column("share", -0.5, 0.5),
    "rider": Column("flag"),
    "currency": Column("code", required=True),
    "given_reserve": Column("amount", -MAX_AMOUNT, MAX_AMOUNT),
    "ceded_share": Column("share", 0, 1),
    "extract_date": Column("date"),
    "exit_date": Column("date"),
    "exit_reason": Column("code"),
}
OPTIONAL_TERMS = ("guarantee", "reversion", "extra_mortality")
OWN_TERMS = ("annuity_frequency", "interest", "benefit_rate")
"""Each replaces what the row's `frequency`, basis or product would say."""
BALANCE_SHEET_COLUMNS = ("rider", "currency", "given_reserve", "ceded_share")
"""These say how a row is counted, converted, booked and ceded. They are no contract's terms."""
STATE_COLUMNS = ("extract_date", "exit_date", "exit_reason")
"""These say whether a row is on the book on the valuation date. They are no terms either."""
OPTIONAL_COLUMNS = (
    "premium",
    "bonus",
    *OPTIONAL_TERMS,
    *OWN_TERMS,
    *BALANCE_SHEET_COLUMNS,
    *STATE_COLUMNS,
)
"""Each adds to what a run works out, so all the files of a portfolio have it, or none does."""
EXIT_REASONS = {
    "death": "deaths",
    "surrender": "surrenders",
    "maturity": "maturities",
    "other": "other_exits",
}
"""The values of `exit_reason`, each with its line in a movement."""
NEEDED_WITH_GIVEN_RESERVE = ("sum_insured", "count", *BALANCE_SHEET_COLUMNS, *STATE_COLUMNS)
"""In a row with a given reserve, a fault in any other column does not count."""
MONEY = [name for name, column in COLUMNS.items() if column.kind == "amount"]
LIVES = ("", "_2", "_3")
AGES = [f"entry_age{life}" for life in LIVES]
TERMS = ["term", "premium_term", "deferral"]
TIMES = ["duration", *TERMS, *AGES, "guarantee"]
SCALES = {"whole": Decimal(1), "cents": Decimal("0.01"), "thousands": Decimal(1000)}
PERIODS = {"yearly": Decimal(1), "monthly": Decimal(12), "instalment": Decimal(1)}
"""An instalment is multiplied later, by its own row's frequency."""
FACTORS = {
    "percent": Decimal("0.01"),
    **SCALES,
    **PERIODS,
    **{
        f"{period} {scale}": PERIODS[period] * SCALES[scale]
        for period in PERIODS
        for scale in SCALES
    },
}
NEEDED = [
    *[(name,) for name in ("policy_id", "product", "sum_insured")],
    ("entry_age", "birth_date"),
    ("issue_date", "duration"),
]


def units_for(name: str) -> tuple[str, ...]:
    """The units that a column may be given in. An amount may have a period, a scale or both."""
    if name in TIMES:
        return ("months", "years")
    if name not in MONEY:
        return ("percent",) if name in COLUMNS and COLUMNS[name].kind == "share" else ()
    periods = {"premium": list(PERIODS), "given_reserve": []}.get(name, ["yearly", "monthly"])
    return (*SCALES, *periods, *(f"{period} {scale}" for period in periods for scale in SCALES))


def headers_in(mapping: Headers) -> dict[str, list[str]]:
    """The setting `columns` with a list for each column. An empty one turns the column off."""
    return {n: list(h) if isinstance(h, list) else [h] * bool(h) for n, h in mapping.items()}


def wanted_headers(mapping: Headers) -> dict[str, str]:
    """Our column for each folded header that is, or is part of, one of ours."""
    listed = headers_in(mapping).items()
    parts = {fold(header): name for name, headers in listed for header in headers}
    alone = {fold(headers[0]): name for name, headers in listed if len(headers) == 1}
    return parts | _by_own_name(mapping) | alone


def _by_own_name(mapping: Headers, aside: Collection[str] = ()) -> dict[str, str]:
    """A header that the user maps to one column of ours is not also taken for another."""
    taken = {fold(header) for header in (*mapping.values(), *aside) if isinstance(header, str)}
    return {fold(name): name for name in COLUMNS if name not in mapping and fold(name) not in taken}


def match(
    headers: Sequence[str], mapping: Headers, defaults: Collection[str], aside: Collection[str]
) -> tuple[dict[str, list[int]], list[str]]:
    """The position of each of our columns that the file has, and what is wrong with its headers.

    A column that is joined from several has several positions. The headers in `aside` are not
    taken for ours by their name alone.
    """
    faults, places = [], defaultdict[str, list[int]](list)
    for position, header in enumerate(headers):
        places[fold(header)].append(position)
    own = {name: [name] for key, name in _by_own_name(mapping, aside).items() if key in places}
    listing = f"the file has {', '.join(repr(header) for header in headers[:30])}"
    positions: dict[str, list[int]] = {}
    for name, wanted in (own | headers_in(mapping)).items():
        for header in wanted:
            first, *others = places.get(fold(header)) or [-1]
            if first < 0:
                faults.append(f"no column {header!r}, which `columns` gives for {name}; {listing}")
            elif others:
                faults.append(
                    f"columns {first + 1} and {others[0] + 1} are both {name}; rename one"
                )
            positions.setdefault(name, []).append(first)
    for names in NEEDED:
        if {*positions, *defaults}.isdisjoint(names):
            faults.append(
                f"no column {' or '.join(names)}; add it, or set `columns` or `defaults` "
                f"under [portfolio]; {listing}"
            )
    return dict(sorted(positions.items(), key=lambda item: item[1])), faults
