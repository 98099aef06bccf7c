"""Great Expectations' verdict on a frame. Importing it takes as long as a small valuation does."""

import warnings
from functools import cache
from typing import Any

from .conditions import read_condition
from .frames import comparable, rows_where

NO_VALUES = "there are no values"


@cache
def load() -> tuple[Any, Any]:
    import great_expectations as gx
    from great_expectations.data_context.types import base

    settings = base.DataContextConfig(
        analytics_enabled=False, store_backend_defaults=base.InMemoryStoreBackendDefaults()
    )
    context = gx.get_context(settings, mode="ephemeral")
    context.variables.progress_bars = {"globally": False}  # type: ignore[assignment]
    asset = context.data_sources.add_pandas("run").add_dataframe_asset("audit")
    return gx, asset.add_batch_definition_whole_dataframe("whole")


def verdicts(
    name: str, expectations: list[Any], frame: Any, parameters: dict[str, float]
) -> dict[str, bool]:
    """Whether each expectation holds, by its column."""
    gx, batches = load()
    outcome = batches.get_batch({"dataframe": frame}).validate(
        gx.ExpectationSuite(name, expectations=expectations),
        result_format="BOOLEAN_ONLY",
        expectation_parameters=parameters,
    )
    return {r.expectation_config.kwargs["column"]: bool(r.success) for r in outcome.results}


def outcomes(expectations: list[Any], frame: Any) -> list[dict[str, Any]]:
    """What came of each of a user's expectations, which may be of any type."""
    judged = []
    for given in expectations:
        try:
            with warnings.catch_warnings(action="ignore"):
                judged.append(_outcome(given["type"], given["kwargs"], frame))
        except Exception as error:  # whatever it makes of the user's arguments
            cause = error.__cause__ or error
            judged.append({"error": " ".join(str(cause).split()).rstrip(".")[:300]})
    return judged


def _outcome(kind: str, kwargs: dict[str, Any], frame: Any) -> dict[str, Any]:
    """Its `success` is None if the expectation is on each row, and there is none to look at."""
    gx, batches = load()

    def built(arguments: dict[str, Any]) -> Any:
        suite = gx.ExpectationSuite("own", expectations=[{"type": kind, "kwargs": arguments}])
        return suite.expectations[0]

    condition = read_condition(kwargs)
    kwargs = {k: v for k, v in kwargs.items() if k not in ("row_condition", "condition_parser")}
    expectation = built(kwargs)  # which checks the arguments, before `comparable` reads them
    by_row = hasattr(expectation, "map_metric")
    if condition:
        frame = rows_where(condition, frame)
    no_values = False
    if by_row or isinstance(expectation, gx.expectations.expectation.ColumnAggregateExpectation):
        kwargs, frame = comparable(kind, kwargs, frame)
        expectation, no_values = built(kwargs), not frame.count().any()

    answer = batches.get_batch({"dataframe": frame}).validate(expectation, result_format="SUMMARY")
    if (fault := _fault(answer)) is not None:
        if not no_values:
            raise ValueError(fault)
        # Some types raise where they need a quantile or a mean of nothing.
        return {"success": None if by_row else False, "found": NO_VALUES, "rows": []}
    result = answer.result
    looked_at = result.get("element_count", len(frame)) - (result.get("missing_count") or 0)
    rows = result.get("partial_unexpected_index_list") or []
    return {
        "success": None if by_row and not looked_at else bool(answer.success),
        "found": NO_VALUES if no_values and not by_row else _in_words(result),
        "rows": [row for row in rows if type(row) is int],
    }


def _fault(answer: Any) -> str | None:
    raised = answer.exception_info or {}
    infos = [raised] if "raised_exception" in raised else raised.values()
    return next((str(i["exception_message"]) for i in infos if i["raised_exception"]), None)


def _in_words(result: dict[str, Any]) -> str:
    if "element_count" in result and "unexpected_count" in result:
        return f"{result['unexpected_count']:,} of {result['element_count']:,} rows are unexpected"
    sets = [
        f"{word}: {', '.join(map(str, values))[:200]}"
        for word in ("unexpected", "missing")
        if (values := result.get(f"partial_{word}_list"))
    ]
    return "; ".join(sets) or f"observed: {str(result.get('observed_value'))[:200]}"
