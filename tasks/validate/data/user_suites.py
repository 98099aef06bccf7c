"""Running the user's own suites, on a connection that reaches the run's tables and nothing else."""

import pickle
import time
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from typing import Any

import pandas as pd

from .... import sql
from ....engine.processes import with_great_expectations
from ....engine.progress import detail
from ....engine.runner import task
from ....engine.workspace import Workspace
from ....expectations.judge import outcomes
from ....readers.errors import InputError
from ....readers.user_suites import UserSuite
from ....store.layout import files_of
from ..suites import WORST_ROWS, Check, SuiteResult

MOST_ROWS = 1_000_000
MOST_BYTES = 1_000_000_000
SECONDS = 600


@task(local=True)
def run_user_suite(space: Workspace, suite: UserSuite) -> SuiteResult:
    """Run one of the user's own checks."""
    frame = _frame(space, suite)
    checks = []
    answers = with_great_expectations(partial(outcomes, suite.expectations, frame))
    pairs = zip(suite.expectations, answers, strict=True)
    for number, (expectation, outcome) in enumerate(pairs, 1):
        if "error" in outcome:
            raise InputError(
                f"{suite.name}, expectation {number}: {outcome['error']}; correct it. The query "
                f"gives {', '.join(map(str, frame.columns[:30]))}"
            )
        checks.append(_check(suite, expectation, outcome, frame))
        detail.info("%s on %d rows: %s", checks[-1].verdict, len(frame), checks[-1].description)
    return SuiteResult(checks)


def _frame(space: Workspace, suite: UserSuite) -> pd.DataFrame:
    tables = {path.stem: files_of(path) for path in space.run.glob("*.parquet")}
    with space.connect(logged=False) as con:
        for name, paths in tables.items():
            con.execute(f"create view {sql.name(name)} as from {sql.parquet(*paths)}")
        files = [sql.literal(path) for paths in tables.values() for path in paths]
        files += [sql.file(path) for paths in tables.values() for path in paths]
        con.execute(
            f"set allowed_paths = [{', '.join(files)}]; set python_enable_replacements = false; "
            "set autoload_known_extensions = false; set enable_external_access = false; "
            "set lock_configuration = true"
        )
        try:
            return _in_time(con, suite)
        except sql.Error as error:
            cause = str(error).partition("\n")[0]
            if "Permission" in cause:
                cause = "a check reads only the run's tables"
            raise InputError(f"{suite.query_name}: {cause}; correct the query") from None


def _in_time(con: sql.Connection, suite: UserSuite) -> pd.DataFrame:
    """Another thread fetches the rows, since one that is inside DuckDB does not notice Ctrl-C."""
    deadline = time.monotonic() + SECONDS
    with ThreadPoolExecutor(1) as pool:
        fetching = pool.submit(_fetched, con, suite)
        try:
            while not wait([fetching], 0.1).done:  # Windows delivers no signal during a wait
                if time.monotonic() > deadline:
                    raise InputError(
                        f"{suite.query_name}: it took more than {SECONDS} seconds; "
                        "correct the query"
                    )
        finally:
            while not fetching.done():  # an interrupt is lost if the query has yet to start
                con.interrupt()
                wait([fetching], 0.1)
    return fetching.result()


def _fetched(con: sql.Connection, suite: UserSuite) -> pd.DataFrame:
    """The rows come a few at a time, so that too many are refused before they fill the memory."""
    con.execute(suite.query)
    is_text = [str(column[1]) == "VARCHAR" for column in con.description]
    chunks: list[pd.DataFrame] = []
    rows = size = 0
    while True:
        chunk = con.fetch_df_chunk()
        # A column of text would have no type where all its cells are null.
        chunk = chunk.astype(dict.fromkeys(chunk.columns[is_text], "str"))
        if chunk.empty:
            return pd.concat(chunks or [chunk], ignore_index=True)
        chunks.append(chunk)
        rows += len(chunk)
        size += len(pickle.dumps(chunk))  # unlike `memory_usage`, this sees into lists
        if rows > MOST_ROWS or size > MOST_BYTES:
            limit = f"{MOST_ROWS:,} rows" if rows > MOST_ROWS else f"{MOST_BYTES:,} bytes"
            raise InputError(
                f"{suite.query_name}: gives more than {limit}; select only the doubtful rows and "
                "the columns that are checked, or sums"
            )


def _check(
    suite: UserSuite,
    expectation: Mapping[str, Any],
    outcome: Mapping[str, Any],
    frame: pd.DataFrame,
) -> Check:
    given = expectation["kwargs"]
    terms = ", ".join(f"{key} = {value}" for key, value in given.items())
    worst = [
        ", ".join(f"{name} {str(cell)[:60]}" for name, cell in frame.iloc[row, :8].items())
        for row in outcome["rows"][:WORST_ROWS]
    ]
    return Check(
        suite.name,
        str(given.get("column", "")),
        str(expectation.get("description") or f"{expectation['type']}({terms})")[:300],
        str(expectation.get("notes") or "")[:300],
        (None, None),
        len(frame),
        outcome["success"],
        worst=(outcome["found"], *worst) if outcome["success"] is False else (),
    )
