"""The ledger's figures for the period between two runs."""

from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from . import limits
from .errors import InputError
from .named_figures import read_figures

LARGEST = 10**18
REMEDY = "write lines such as `investment_income = 90000.00` and `expenses = 9000.00`"


class Actuals(NamedTuple):
    """Gross of reinsurance, in the reporting currency."""

    investment_income: Decimal
    expenses: Decimal
    premiums: Decimal | None = None
    claims: Decimal | None = None


def read_actuals(path: Path, decimal: str | None = None) -> Actuals:
    if not path.is_file():
        raise InputError(f"{path}: no such file; {REMEDY}")
    limits.check_size(path, str(path), limits.MB, "keep only the period's totals")
    figures = read_figures(path, str(path), dict.fromkeys(Actuals._fields, False), decimal, REMEDY)
    for name in Actuals._fields:
        figure = figures.get(name)
        if figure is None and name not in Actuals._field_defaults:
            raise InputError(f"{path}: has no {name}; {REMEDY}")
        if figure is None:
            continue
        if not isinstance(figure, int | Decimal) or not -LARGEST < figure < LARGEST:
            raise InputError(f"{path}, {name}: is not an amount below {LARGEST:,}; {REMEDY}")
        if figure < 0 and name != "investment_income":
            raise InputError(f"{path}, {name}: is negative; give it without the ledger's sign")
    return Actuals(**{name: round(Decimal(str(x)), 6) for name, x in figures.items()})
