"""A user's `row_condition`, in any of the forms that Great Expectations takes, read whole.

That library's own parser stops after the first comparison of a text, and passes over the keys of
an object that it does not know. So each form is rewritten here as one expression of pandas, which
is checked and picks the rows before the library sees them. A fault is a `ValueError`.
"""

import ast
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

LONGEST = 100_000
GX_SYNTAX = ("great_expectations", "great_expectations__experimental__")
"""The values of `condition_parser` under which a column is written `col("name")`."""
OBJECTS = {
    "comparison": {"column", "operator", "parameter"},
    "column_comparison": {"column", "operator", "other_column"},
    "nullity": {"column", "is_null"},
    "and": {"conditions"},
    "or": {"conditions"},
    "pass_through": {"pass_through_filter"},
}
OPERATORS = {"IN": "in", "NOT_IN": "not in"} | {s: s for s in ("==", "!=", "<", "<=", ">", ">=")}
NULL_TESTS = ("notnull", "isnull")
TOKENS = re.compile(
    r"""`(?P<column>(?:[^`]|``)++)`|"(?:[^"\\]|\\.)*+"|'(?:[^'\\]|\\.)*+'|#.*|[&|@]"""
)
GX_TOKENS = re.compile(
    r"""col\("(?P<column>[^"]*+)"\)|(?P<date>date\s*+\(\s*+)?(?P<text>"[^"]*+"|'[^']*+')"""
    r"(?(date)\s*+\))|(?P<zeros>(?<![\w.])0+(?=\d))|(?i:\.notnull|\b(?:and|or|not|in)\b)"
)


class Condition(NamedTuple):
    tree: ast.expr
    columns: dict[str, str]
    """The column for each name in the tree that stands in for a quoted one."""


def read_condition(kwargs: Mapping[str, Any]) -> Condition | None:
    given = kwargs.get("row_condition")
    if given is None:
        return None
    if len(str(given)) > LONGEST:
        raise ValueError(f"has over {LONGEST:,} characters; put it in the query")
    try:
        if not isinstance(given, str):
            return _parsed(_from_object(given))
        if kwargs.get("condition_parser") in GX_SYNTAX:
            return _parsed(GX_TOKENS.sub(_from_gx_token, given))
        return _parsed(given)
    except SyntaxError as error:
        raise ValueError(f"cannot be read ({error.msg}); correct it") from None
    except (RecursionError, MemoryError):
        raise ValueError("is nested too deeply; put it in the query") from None


def _from_gx_token(token: re.Match[str]) -> str:
    if token["column"] is not None:
        return _quoted({"name": token["column"]})
    if token["text"]:
        return repr(token["text"][1:-1])  # that syntax has no escapes
    return "" if token["zeros"] else token[0].lower()


def _from_object(given: Any) -> str:
    fields = given.keys() - {"type"} if isinstance(given, dict) else None
    kinds = (k for k, keys in OBJECTS.items() if keys == fields and given.get("type", k) == k)
    match next(kinds, None), given:
        case "comparison", {
            "operator": str(sign),
            "parameter": str() | int() | float() | list(),
        } if sign in OPERATORS:
            return f"{_quoted(given['column'])} {OPERATORS[sign]} {given['parameter']!r}"
        case "column_comparison", {"operator": str(sign)} if OPERATORS.get(sign) == sign:
            left, right = _quoted(given["column"]), _quoted(given["other_column"])
            return f"{left} {sign} {right} and {left}.notnull() and {right}.notnull()"
        case "nullity", {"is_null": bool(is_null)}:
            return f"{_quoted(given['column'])}.{'isnull' if is_null else 'notnull'}()"
        case "and" | "or" as word, {"conditions": [_, *_] as parts}:
            return f" {word} ".join(f"({_from_object(part)}\n)" for part in parts)
        case "pass_through", {"pass_through_filter": str(text)}:
            return text
    raise SyntaxError(f"{str(given)[:100]} has an unknown type, key or value")


def _quoted(column: Any) -> str:
    match column:
        case {"name": str(name), **others} if not others:
            return "`" + name.replace("`", "``") + "`"
    raise SyntaxError('a column is written {"name": "term"}')


def _parsed(text: str) -> Condition:
    columns: dict[str, str] = {}

    def as_python(token: re.Match[str]) -> str:
        if token[0] == "@":
            raise ValueError("calls code; put that in the query")
        if token["column"] is None:
            return {"&": " and ", "|": " or "}.get(token[0], token[0])
        name = f"_quoted_{len(columns)}"
        columns[name] = token["column"].replace("``", "`")
        return f" {name} "

    tree = ast.parse(f"({TOKENS.sub(as_python, text)}\n)", mode="eval").body
    for node in ast.walk(tree):
        match node:
            case ast.Call(ast.Attribute(attr=method), [], []) if method in NULL_TESTS:
                pass
            case ast.Call(ast.Name("col")):
                raise ValueError('has col(); add "condition_parser": "great_expectations"')
            case ast.Call():
                raise ValueError("calls code; put that in the query")
            case ast.Attribute(attr=name) | ast.Name(name) if name.startswith("__"):
                raise ValueError("calls code; put that in the query")
    return Condition(tree, columns)
