"""The portfolio's columns: what each may hold, and which header of a file stands for which."""

from collections.abc import Collection, Mapping, Sequence
from decimal import Decimal
from difflib import get_close_matches
from typing import Literal, NamedTuple

from ..errors import InputError
from ..files.names import fold


class Column(NamedTuple):
    kind: Literal["id", "code", "whole", "count", "amount", "share", "years", "date", "flag"]
    low: float = 0
    high: float = 200
    required: bool = False

    @property
    def type(self) -> str:
        """Its type in DuckDB."""
        types = {
            "whole": "integer",
            "count": "integer",
            "amount": "decimal(18, 6)",
            "share": "double",
            "years": "double",
        }
        return (types | {"date": "date", "flag": "boolean"}).get(self.kind, "varchar")


MAX_AMOUNT = 10**12 - 1
COLUMNS = {
    "policy_id": Column("id", required=True),
    "product": Column("code", required=True),
    "basis": Column("code"),
    "sex": Column("code"),
    "entry_age": Column("whole"),
    "birth_date": Column("date"),
    "issue_date": Column("date"),
    "duration": Column("years", -200, 200),
    "term": Column("whole", 1, 999),
    "premium_term": Column("whole", 1, 999),
    "sum_insured": Column("amount", 0, MAX_AMOUNT, required=True),
    "deferral": Column("whole"),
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
    "guarantee": Column("whole", 0, 100),
    "reversion": Column("share", 0, 1),
    "extra_mortality": Column("share", -0.9, 10),
}
OPTIONAL_COLUMNS = ("premium", "bonus", "guarantee", "reversion", "extra_mortality")
"""These count only if the settings name them, since a file may use such a header otherwise."""
LIVES = ("", "_2", "_3")
AGES = [f"entry_age{life}" for life in LIVES]
TERMS = ["term", "premium_term", "deferral"]
TIMES = ["duration", *TERMS, *AGES, "guarantee"]
FACTORS = {"cents": Decimal("0.01"), "thousands": Decimal(1000)}
NEEDED = [
    *[(name,) for name, column in COLUMNS.items() if column.required],
    ("entry_age", "birth_date"),
    ("issue_date", "duration"),
]
SILENT_IF_MISSPELT = (
    *("term", "premium_term", "deferral", "count", "frequency", "paid_up", "backdated_years"),
    *("entry_age_2", "entry_age_3", "birth_date_2", "birth_date_3", "joint_cover"),
)


def units_for(name: str) -> tuple[str, ...]:
    """The units that a column may be given in."""
    if name in TIMES:
        return ("months", "years")
    return tuple(FACTORS) if name in COLUMNS and COLUMNS[name].kind == "amount" else ()


def wanted_headers(mapping: Mapping[str, str], defaults: Collection[str] = ()) -> dict[str, str]:
    """Our column for each folded header. A header that the user maps is not also taken as ours."""
    unnamed = set(OPTIONAL_COLUMNS) - set(defaults)
    plain = {fold(name): name for name in COLUMNS if name not in (*mapping, *unnamed)}
    return plain | {fold(header): name for name, header in mapping.items() if header}


def match(
    headers: Sequence[str], label: str, mapping: Mapping[str, str], defaults: Mapping[str, object]
) -> dict[str, int]:
    """The position of each of our columns that the file has."""
    wanted, faults = wanted_headers(mapping, defaults), []
    positions: dict[str, int] = {}
    for position, header in enumerate(headers):
        if name := wanted.get(fold(header)):
            if name in positions:
                faults.append(
                    f"columns {positions[name] + 1} and {position + 1} are both {name}; rename one"
                )
            positions[name] = position
    unused = {fold(h): h for k, h in enumerate(headers) if k not in positions.values()}
    listing = f"the file has {', '.join(repr(header) for header in headers[:30])}"
    for name, header in mapping.items():
        if header and name not in positions:
            faults.append(f"no column {header!r}, which `columns` gives for {name}; {listing}")
    settled = {*positions, *defaults, *(name for name, header in mapping.items() if header)}
    for names in NEEDED:
        if settled.isdisjoint(names):
            faults.append(
                f"no column {' or '.join(names)}; add it, or set `columns` or `defaults` "
                f"under [portfolio]; {listing}"
            )
    for name in SILENT_IF_MISSPELT:
        similar = get_close_matches(fold(name), unused, n=1, cutoff=0.86)
        if similar and name not in settled and name not in mapping:
            faults.append(
                f"column {unused[similar[0]]!r} looks like {name}; set "
                f'`columns = {{ {name} = "{unused[similar[0]]}" }}`, or `{name} = ""` if it is not'
            )
    if faults:
        raise InputError(*(f"{label}: {fault}" for fault in faults))
    return positions
