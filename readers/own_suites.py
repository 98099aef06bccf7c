"""The user's own gates: a Great Expectations suite in NAME.json, on the query in NAME.sql."""

import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from .. import sql
from .errors import InputError
from .files.encodings import decode

MOST_EXPECTATIONS = 200
GENERATORS = ("range", "generate_series", "unnest")
"""The only functions that a query may take rows from. Others reach files or settings."""
CODE = re.compile(r"@|__|\w\s*\(")


class OwnSuite(NamedTuple):
    name: str
    expectations: list[dict[str, Any]]
    query_name: str
    query: str


def read_suites(files: Mapping[str, Path]) -> list[OwnSuite]:
    def text(name: str) -> str:
        return decode(files[name].read_bytes(), name)[0]

    pairs = [(f"{name.removesuffix('.sql')}.json", name) for name in files if name.endswith(".sql")]
    return [
        OwnSuite(name, _expectations(text(name), name), query, _checked(text(query), query))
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
    found = suite.get("expectations") if isinstance(suite, dict) else None
    if not isinstance(found, list) or not 0 < len(found) <= MOST_EXPECTATIONS:
        raise InputError(
            f"{label}: give a list `expectations`, with 1 to {MOST_EXPECTATIONS} of them"
        )
    for number, expectation in enumerate(found, 1):
        place = f"{label}, expectation {number}"
        kinds = {"type": str, "kwargs": dict}
        if not isinstance(expectation, dict) or not all(
            isinstance(expectation.get(key), kind) for key, kind in kinds.items()
        ):
            raise InputError(f"{place}: give it a `type` and `kwargs`")
        # pandas would run such a condition as Python.
        condition = expectation["kwargs"].get("row_condition")
        texts = [n["pass_through_filter"] for n in _nodes(condition) if "pass_through_filter" in n]
        if any(
            CODE.search(re.sub(r"\b(col|notnull|notNull|in|and|or|not)\b", "", str(text)))
            for text in ([condition] if isinstance(condition, str) else texts)
        ):
            raise InputError(f"{place}: its `row_condition` calls code; put that in the query")
    return found


def _checked(query: str, label: str) -> str:
    """The query, if it is one `select` on tables."""
    with sql.connect() as con:
        try:
            tree = json.loads(sql.one(con, "select json_serialize_sql(?)", query))
        except (sql.Error, RecursionError):
            tree = {"error": True, "error_message": "it is nested too deeply"}
    if tree["error"] or len(tree["statements"]) != 1:
        cause = str(tree.get("error_message", "")).partition("\n")[0]
        cause = "" if "serialized" in cause or not cause else f" ({cause})"
        raise InputError(f"{label}: this is not one `select`{cause}; correct the query")
    for node in _nodes(tree):
        if node.get("type") == "TABLE_FUNCTION":
            name = node["function"].get("function_name")
            if name not in GENERATORS:
                raise InputError(f"{label}: a check reads only the run's tables; remove {name}()")
    return re.sub(r"(?m);[\s;]*(?:--.*+\s*)*\Z", "", query) + "\n"


def _nodes(tree: object) -> Iterator[dict[str, Any]]:
    waiting = [tree]
    while waiting:
        node = waiting.pop()
        if isinstance(node, dict):
            yield node
            waiting += node.values()
        elif isinstance(node, list):
            waiting += node
