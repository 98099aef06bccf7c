"""The rows and the types with which Great Expectations judges a user's expectation rightly."""

import ast
import operator
from collections.abc import Mapping
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from .conditions import Condition


def rows_where(condition: Condition, frame: pd.DataFrame) -> pd.DataFrame:
    """The rows for which a condition is true. They keep their numbers."""
    names: dict[str, Any] = {"index": frame.index.to_series()}
    names |= {str(name): column for name, column in frame.items()}
    names |= {name: _column(frame, column) for name, column in condition.columns.items()}
    return frame[_truth(condition.tree, names).fillna(False)]


def _truth(node: ast.expr, names: dict[str, Any]) -> "pd.Series[bool]":
    """Each part must be true or false by itself, since pandas would join numbers bit by bit."""
    match node:
        case ast.BoolOp(word, parts):
            join = operator.and_ if isinstance(word, ast.And) else operator.or_
            return reduce(join, [_truth(part, names) for part in parts])
        case ast.UnaryOp(ast.Not() | ast.Invert(), part):
            return ~_truth(part, names)
        case ast.Compare():
            _match_literal(node, names)
    try:
        truth = pd.eval(ast.unparse(node), engine="python", resolvers=[names], local_dict={})
    except NameError as error:
        raise ValueError(f"in its `row_condition`, the {error}") from None
    if not isinstance(truth, pd.Series) or not truth.dropna().isin([True, False]).all():
        raise ValueError("a part of its `row_condition` is not true or false for each row")
    return truth.astype("boolean")


def _match_literal(comparison: ast.Compare, names: dict[str, Any]) -> None:
    """Give the literal that a column is compared with the column's type."""
    match comparison:
        case ast.Compare(ast.Name(name), _, [other]) | ast.Compare(other, _, [ast.Name(name)]):
            try:
                column, literal = names[name], ast.literal_eval(other)
            except (KeyError, ValueError):  # an unknown column, or a formula
                return
        case _:
            return
    several = isinstance(literal, list | tuple)
    values = _like(column, list(literal) if several else [literal])
    if column.dtype.kind == "M":
        stand_in = ast.Name(f"_dates_{len(names)}")
        names[stand_in.id] = values if several else values[0]
        if other is comparison.left:
            comparison.left = stand_in
        else:
            comparison.comparators = [stand_in]


def _like(column: "pd.Series[Any]", values: list[Any]) -> list[Any]:
    """pandas finds no date equal to "2025-12-31", and no number to "10", and does not say so."""
    kind: Any
    if column.dtype.kind in "biuf":
        kind, words = int | float, "numbers; write {} without quotes"
    elif column.dtype.kind == "M":
        kind, words = str, 'dates; write {} like "2025-12-31"'
    elif column.dtype in ("str", "category"):
        kind, words = str, "text; put {} in quotes, or cast the column in the query"
    else:
        return values
    given = [value for value in values if value is not None]
    if given and not any(isinstance(value, kind) for value in given):
        raise ValueError(f"{column.name} holds {words.format(repr(given[0]))}")
    if column.dtype.kind != "M":
        return values
    moments = [value and pd.Timestamp(value) for value in values]
    return [m.tz_localize(column.dt.tz) if m and not m.tz else m for m in moments]


def comparable(
    kind: str, kwargs: Mapping[str, Any], frame: pd.DataFrame
) -> tuple[dict[str, Any], pd.DataFrame]:
    """An expectation's arguments and just its columns, in types that the library can compare."""
    keys = ("column", "column_A", "column_B")
    names = kwargs.get("column_list") or [kwargs[key] for key in keys if key in kwargs]
    columns = [_column(frame, name) for name in names]
    arguments = _arguments(kwargs, columns)
    if kind == "expect_column_kl_divergence_to_be_less_than":  # it stumbles over pandas' `NA`
        columns = [columns[0].dropna()]
    elif kind == "expect_column_most_common_value_to_be_in_set":  # it would lose a time zone
        columns = [columns[0].astype(object)]
    elif len(columns) > 1:
        mixed = any(column.dtype != columns[0].dtype for column in columns)
        columns = [_plain(column, mixed) for column in columns]
    return arguments, pd.DataFrame(dict(zip(names, columns, strict=True)))


def _arguments(kwargs: Mapping[str, Any], columns: list["pd.Series[Any]"]) -> dict[str, Any]:
    """Sets and bounds take their column's type, since JSON has no dates."""
    arguments, first = dict(kwargs), columns[0]
    if isinstance(values := kwargs.get("value_set"), list):
        arguments["value_set"] = _like(first, values)
    if pairs := kwargs.get("value_pairs_set"):
        left, right = (_like(columns[side], [pair[side] for pair in pairs]) for side in (0, 1))
        arguments["value_pairs_set"] = list(zip(left, right, strict=True))
    if first.dtype.kind == "M":
        for bound in ("min_value", "max_value"):
            if isinstance(text := kwargs.get(bound), str):  # without a time it would be a `date`
                arguments[bound] = _like(first, [text])[0].isoformat()
        if ranges := kwargs.get("quantile_ranges"):
            bounds = [_like(first, pair) for pair in ranges["value_ranges"]]
            arguments["quantile_ranges"] = ranges | {"value_ranges": bounds}
    return arguments


def _plain(column: "pd.Series[Any]", mixed: bool) -> "pd.Series[Any]":
    """Between columns, the library takes neither pandas' `NA` nor enums of different types."""
    if column.dtype == "category":
        return column.astype("str") if mixed else column
    if getattr(column.dtype, "na_value", None) is pd.NA:
        return column.astype(object).where(column.notna(), np.nan)  # a float would round large ids
    return column


def _column(frame: pd.DataFrame, name: str) -> "pd.Series[Any]":
    if name not in frame:
        raise ValueError(f"there is no column {name}")
    return frame[name]
