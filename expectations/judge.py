"""Great Expectations' verdict on a frame. Importing it takes as long as a small valuation does."""

import os
import warnings
from functools import cache
from typing import Any


@cache
def load() -> tuple[Any, Any]:
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    import great_expectations as gx

    context = gx.get_context(mode="ephemeral")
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
    gx, batches = load()
    batch, found = batches.get_batch({"dataframe": frame}), []
    for given in expectations:
        try:
            with warnings.catch_warnings(action="ignore"):
                own = {key: given[key] for key in ("type", "kwargs")}
                (expectation,) = gx.ExpectationSuite("own", expectations=[own]).expectations
                found.append(_outcome(batch.validate(expectation, result_format="SUMMARY"), frame))
        except Exception as error:  # whatever it makes of the user's arguments
            cause = error.__cause__ or error
            found.append({"error": " ".join(str(cause).split())[:300]})
    return found


def _outcome(answer: Any, frame: Any) -> dict[str, Any]:
    raised = answer.exception_info or {}
    for info in [raised] if "raised_exception" in raised else raised.values():
        if info["raised_exception"]:
            return {"error": str(info["exception_message"]).strip().rstrip(".")[:300]}
    result = answer.result
    if "unexpected_count" in result:
        found = f"{result['unexpected_count']:,} of {result['element_count']:,} rows are unexpected"
    else:
        found = f"observed: {str(result.get('observed_value'))[:200]}"
    # No rows, or only nulls, pass any expectation on a column's values.
    looked_at = result.get("element_count", 1) - (result.get("missing_count") or 0)
    no_figure = frame.empty and "column" in answer.expectation_config.kwargs and result
    return {
        "success": bool(answer.success),
        "applies": not no_figure and (looked_at > 0 or not answer.success),
        "found": found,
        "rows": [
            row for row in result.get("partial_unexpected_index_list") or [] if type(row) is int
        ],
    }
