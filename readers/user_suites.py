"""The user's own gates: a Great Expectations suite in NAME.json, on the query in NAME.sql."""

import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from .. import sql
from ..expectations.conditions import read_condition
from .errors import InputError
from .files.encodings import decode

MOST_EXPECTATIONS = 200
GENERATORS = ("range", "generate_series", "unnest")
"""The only functions that a query may take rows from. Others reach files or settings."""
NEED_A_DATABASE = (
    "expect_column_values_to_match_like_pattern",
    "expect_column_values_to_match_like_pattern_list",
    "expect_column_values_to_not_match_like_pattern",
    "expect_column_values_to_not_match_like_pattern_list",
    "expect_query_results_to_match_comparison",
    "expect_table_row_count_to_equal_other_table",
    "unexpected_rows_expectation",
)
"""The types that Great Expectations cannot judge on a pandas frame."""
SYSTEM_FUNCTIONS = re.compile(
    "current_(setting|database|catalog|schemas?)|in_search_path|getenv|getvariable|write_log"
    "|json_serialize_plan|pg_get_(viewdef|constraintdef)|format_type|get_block_size"
)
"""Functions that reach settings or the catalogue, and DuckDB's macros that call them."""
CATALOGUE = """select 'information_schema'
union select view_name from duckdb_views() where schema_name <> 'information_schema'"""
"""The names that reach DuckDB's built-in views. Those in `information_schema` need its name."""


class UserSuite(NamedTuple):
    name: str
    expectations: list[dict[str, Any]]
    query_name: str
    query: str

    def __str__(self) -> str:
        return self.name


def read_suites(files: Mapping[str, Path]) -> list[UserSuite]:
    def text(name: str) -> str:
        return decode(files[name].read_bytes(), name)[0]

    pairs = [(f"{name.removesuffix('.sql')}.json", name) for name in files if name.endswith(".sql")]
    return [
        UserSuite(name, _expectations(text(name), name), query, _checked_query(text(query), query))
        for name, query in pairs
        if name in files
    ]


def _expectations(text: str, label: str) -> list[dict[str, Any]]:
    try:
        suite = json.loads(text)
    except json.JSONDecodeError as error:
        place = f"{label}, row {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: not valid JSON ({error.msg}); correct it") from None
    except (ValueError, RecursionError):
        suite = None
    expectations = suite.get("expectations") if isinstance(suite, dict) else None
    if not isinstance(expectations, list) or not 0 < len(expectations) <= MOST_EXPECTATIONS:
        raise InputError(
            f"{label}: give a list `expectations`, with 1 to {MOST_EXPECTATIONS} of them"
        )
    for number, expectation in enumerate(expectations, 1):
        place = f"{label}, expectation {number}"
        kinds = {"type": str, "kwargs": dict}
        if not isinstance(expectation, dict) or not all(
            isinstance(expectation.get(key), kind) for key, kind in kinds.items()
        ):
            raise InputError(f"{place}: give it a `type` and `kwargs`")
        if expectation["type"] in NEED_A_DATABASE:
            raise InputError(
                f"{place}: {expectation['type']} needs a database, but a "
                "check sees only the rows of its query; have the query select the offending "
                "rows, and expect a row count of 0"
            )
        try:
            read_condition(expectation["kwargs"])
        except ValueError as error:
            raise InputError(f"{place}: its `row_condition` {error}") from None
    return expectations


def _checked_query(query: str, label: str) -> str:
    """The query, if it is one `select` on tables."""
    with sql.connect() as con:
        catalogue = {name for (name,) in con.execute(CATALOGUE).fetchall()}
        try:
            tree = json.loads(sql.one(con, "select json_serialize_sql(?)", query))
        except (sql.Error, RecursionError):
            tree = {"error": True, "error_message": "it is nested too deeply"}
    if tree["error"] or len(tree["statements"]) != 1:
        cause = str(tree.get("error_message", "")).partition("\n")[0]
        cause = "" if "serialized" in cause or not cause else f" ({cause})"
        raise InputError(f"{label}: this is not one `select`{cause}; correct the query")
    for node in _nodes(tree):
        if culprit := _beyond_the_run(node, catalogue):
            raise InputError(f"{label}: a check reads only the run's tables; remove {culprit}")
    return query


def _beyond_the_run(node: dict[str, Any], catalogue: set[str]) -> str | None:
    """The words with which a part of a query reaches files, settings or the catalogue."""
    match node:
        case {"type": "TABLE_FUNCTION"}:
            name = node["function"].get("function_name")
            return None if name in GENERATORS else f"{name}()"
        case {"function_name": str(name)} if SYSTEM_FUNCTIONS.fullmatch(name.lower()):
            return f"{name}()"
        case {"type": "BASE_TABLE"}:
            names = (node[part] for part in ("catalog_name", "schema_name", "table_name"))
            return next((name for name in names if name.lower() in catalogue), None)
        case {"type": "SHOW_REF", "query": None}:
            return "`show`"
    return None


def _nodes(tree: object) -> Iterator[dict[str, Any]]:
    waiting = [tree]
    while waiting:
        node = waiting.pop()
        if isinstance(node, dict):
            yield node
            waiting += node.values()
        elif isinstance(node, list):
            waiting += node
