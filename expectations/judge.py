"""Great Expectations' verdict on a frame.

Importing it takes as long as a small valuation does. So `start` can load it in a process of its
own, which then gives the verdicts, while the run is still computing.
"""

import atexit
import os
import pickle
import subprocess
import sys
import threading
from contextlib import suppress
from functools import cache
from typing import Any

SERVE = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
_started: list["subprocess.Popen[bytes]"] = []
_turn = threading.Lock()


def start() -> None:
    if not _started and "great_expectations" not in sys.modules:
        pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        command = [sys.executable, "-c", SERVE, *sys.path]
        _started.append(subprocess.Popen(command, stderr=subprocess.DEVNULL, **pipes))
        atexit.register(_stop)


def _stop() -> None:
    while _started:
        with _started.pop() as process:
            process.kill()


def verdicts(
    name: str, expectations: list[Any], frame: Any, parameters: dict[str, float]
) -> dict[str, bool]:
    """Whether each expectation holds, by its column."""
    question = name, expectations, frame, parameters
    with _turn:
        for process in _started:
            assert process.stdin and process.stdout
            try:
                pickle.dump(question, process.stdin)
                process.stdin.flush()
                answer: dict[str, bool] = pickle.load(process.stdout)
                return answer
            except BaseException as error:  # no later question may get this one's answer
                with suppress(OSError):
                    _stop()
                if not isinstance(error, Exception):
                    raise
        return _judge(*question)


def serve() -> None:
    """Answer until the run that asks has gone."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    load()
    while True:
        pickle.dump(_judge(*pickle.load(sys.stdin.buffer)), answers)
        answers.flush()


@cache
def load() -> tuple[Any, Any]:
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    import great_expectations as gx

    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = {"globally": False}  # type: ignore[assignment]
    asset = context.data_sources.add_pandas("run").add_dataframe_asset("audit")
    return gx, asset.add_batch_definition_whole_dataframe("whole")


def _judge(
    name: str, expectations: list[Any], frame: Any, parameters: dict[str, float]
) -> dict[str, bool]:
    gx, batches = load()
    outcome = batches.get_batch({"dataframe": frame}).validate(
        gx.ExpectationSuite(name, expectations=expectations),
        result_format="BOOLEAN_ONLY",
        expectation_parameters=parameters,
    )
    return {r.expectation_config.kwargs["column"]: bool(r.success) for r in outcome.results}
