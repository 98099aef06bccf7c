"""The tables `raw_values_<column>`, and the view `portfolio` that joins them to the file."""

from collections.abc import Collection

from ... import sql
from ..settings.portfolio import PortfolioSettings
from .columns import COLUMNS, FACTORS, LIVES, NEEDED_WITH_GIVEN_RESERVE
from .raw_value_meanings import IS_EMPTY, ParsingRules, interpret

PLAIN_FRACTION = {".": r"(\.\d+)?", ",": "", None: r"(\.\d\d?|\.\d{4,})?"}
"""What may follow the digits of a plain number, by the setting `decimal`."""
WITH_FRACTIONS = {"count": "decimal(19, 9)", "months": "double"}
"""The types of these kinds of column if not all their values are whole."""


def _is_cast(name: str, settings: PortfolioSettings) -> bool:
    """Whether DuckDB casts the column's plain numbers, so that they need not be listed."""
    return COLUMNS[name].kind in ("amount", "years") and name not in settings.values


def _needs_parsing(name: str, repeats: bool, plain: str, mark: str) -> str:
    """The query for a column's raw values that are no plain numbers."""
    return sql.query("read/text_to_parse", name=name, plain=plain, mark=mark, repeats=repeats)


def _with_commas(
    con: sql.Connection,
    name: str,
    repeats: bool,
    digits: int,
    settings: PortfolioSettings,
    rules: ParsingRules,
) -> list[str | None] | None:
    """The raw values that need parsing, or None unless the column has decimal commas."""
    whole = rf"\d{{1,{digits}}}"
    grouped = rf"|[1-9]\d{{0,2}}(\.\d{{3}}){{1,{digits // 3 - 1}}}" if digits > 5 else ""
    comma = rf"({whole}{grouped}),(\d\d?|\d{{4,}})"  # which cannot mark thousands
    first = f"select bool_or(regexp_full_match({name}, ?)) from (from portfolio_text limit 10000)"
    if rules.decimal == "." or not sql.one(con, first, comma):
        return None
    query = _needs_parsing(name, repeats, f"{whole}|{comma}", ",")
    raw_values = [raw for (raw,) in con.execute(query).fetchall()]
    meanings = zip(raw_values, interpret(name, raw_values, settings, rules)[0], strict=True)
    # Where the marks disagree, the numbers with a comma need parsing too.
    return None if any(m.fault and {*(raw or "")} & {*".,"} for raw, m in meanings) else raw_values


def create_raw_values(
    con: sql.Connection, name: str, stored_as: str, settings: PortfolioSettings, rules: ParsingRules
) -> str:
    """Create `raw_values_<name>`, and give the column's format in words."""
    column, unit = COLUMNS[name], settings.units.get(name, "")
    # The largest raw value that is within the column's limit.
    highest = int(column.high * 12 if unit == "months" else int(column.high) / FACTORS.get(unit, 1))
    raw_values = None
    if not _is_cast(name, settings):
        query = sql.query("read/distinct_raw_values", name=name)
    elif stored_as == "VARCHAR":
        top = "(from portfolio_text limit 50000)"
        repeats = sql.one(con, f"select 2 * count(distinct {name}) < count(*) from {top}")
        digits = len(str(highest)) - 1
        plain = rf"\d{{1,{digits}}}{PLAIN_FRACTION[rules.decimal]}"
        query = _needs_parsing(name, repeats, plain, ".")
        if raw_values := _with_commas(con, name, repeats, digits, settings, rules):
            con.execute("insert into decimal_commas values (?)", [name])
    else:
        query = sql.query("read/numbers_to_parse", name=name, highest=highest)
    raw_values = raw_values or [raw for (raw,) in con.execute(query).fetchall()]
    meanings, form = interpret(name, raw_values, settings, rules)
    values = {
        "raw_value": raw_values,
        "value": [m.value for m in meanings],
        "fault": [m.fault for m in meanings],
    }
    sql.load(con, "meanings", values, "temp table")
    kind = sql.enum(m.value for m in meanings) if column.kind == "code" else column.type
    if column.kind in WITH_FRACTIONS and any("." in (m.value or "") for m in meanings):
        kind = WITH_FRACTIONS[column.kind]
    con.execute(
        f"create table raw_values_{name} as select raw_value::text::{stored_as} as raw_value, "
        f"value::text::{kind} as value, fault::text as fault, true as listed "
        "from meanings"
    )
    return form


def create_portfolio(
    con: sql.Connection,
    given: Collection[str],
    carried: Collection[str],
    settings: PortfolioSettings,
    ids_missing: bool,
    treaties: int,
) -> None:
    cast = {name: settings.units.get(name, "years") for name in given if _is_cast(name, settings)}
    voidable = [
        life
        for life in LIVES[1:]
        if "" in settings.values.get(f"entry_age{life}", {}).values()
        and {f"entry_age{life}", f"sex{life}"} <= set(given)
        and f"birth_date{life}" not in given
    ]
    commas = {name for (name,) in con.execute("from decimal_commas").fetchall()}
    numbers = {
        name: f"replace(replace(text.{name}, '.', ''), ',', '.')"
        if name in commas
        else f"text.{name}"
        for name in cast
    }
    special = {*cast, *(f"sex{life}" for life in voidable)}
    sql.build(
        con,
        "read/portfolio",
        "view",
        given=given,
        listed=[name for name in given if name not in special],
        voidable=voidable,
        numbers=numbers,
        plain={name: COLUMNS[name].type for name, unit in cast.items() if unit == "years"},
        in_months=[name for name, unit in cast.items() if unit == "months"],
        scaled={name: FACTORS[unit] for name, unit in cast.items() if unit in FACTORS},
        absent={n: c.type for n, c in COLUMNS.items() if n not in given and n != "policy_id"},
        carried=carried,
        ids_missing=ids_missing,
        treaties=range(1, treaties + 1),
        needed_with_given_reserve=[n for n in NEEDED_WITH_GIVEN_RESERVE[1:] if n in given],
        empty=IS_EMPTY,
    )
