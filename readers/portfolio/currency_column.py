"""The currencies that a portfolio's other columns name."""

import re
from collections.abc import Collection

from ... import sql
from ..files.currencies import CODES
from ..files.names import fold
from .staged import Staged

HEADER = re.compile(
    "(?:pol|policy|contract|vertrags?|iso)?"
    "(?:currency|curr?|ccy|cncy|w(?:ä|ae?)hrung|whg|devise|monnaie|valuta|moneda|moeda|divisa)"
    "(?:code|cd|id|iso)?"
)
FIRST_ROWS = 1_000
MOST = 20


def currencies(
    con: sql.Connection, staged: Staged, columns: Collection[str]
) -> dict[str, list[str]]:
    """By header, those of the rows that are kept. A column shows by its header or its codes."""
    if not columns:
        return {}
    shares = ", ".join(f"bool_and(upper(trim({c}::text)) in $1)" for c in columns)
    first = f"(from portfolio_text limit {FIRST_ROWS})"
    coded = con.execute(f"select {shares} from {first}", [CODES.split()]).fetchall()[0]
    found = {}
    for column, has_codes in zip(columns, coded, strict=True):
        header = staged.headers[int(column[1:])]
        if has_codes or HEADER.fullmatch(fold(header)):
            cells = con.execute(
                f"select distinct upper(trim(cell::text)) as code from (select distinct {column} "
                f"as cell from portfolio_text where not excluded) where code <> '' "
                f"order by all limit {MOST}"
            ).fetchall()
            found[header] = [code[:30] for (code,) in cells]
    return found
