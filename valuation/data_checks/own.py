"""Running the user's own suites, on a connection that reaches the run's tables and nothing else."""

import threading
from collections.abc import Mapping
from functools import partial
from typing import Any

import pandas as pd

from ... import sql
from ...expectations.judge import outcomes
from ...readers.errors import InputError
from ...readers.own_suites import OwnSuite
from ...store.layout import files_of
from ..helper import judged
from ..progress import detail
from ..suites import WORST_ROWS, Check
from ..workspace import Workspace

MOST_ROWS = 1_000_000
SECONDS = 600


def run_own(space: Workspace, suite: OwnSuite) -> list[Check]:
    frame = _frame(space, suite)
    checks = []
    found = judged(partial(outcomes, suite.expectations, frame))
    for number, (expectation, outcome) in enumerate(zip(suite.expectations, found, strict=True), 1):
        if "error" in outcome:
            raise InputError(
                f"{suite.name}, expectation {number}: {outcome['error']}; correct it. The query "
                f"gives {', '.join(map(str, frame.columns[:30]))}"
            )
        checks.append(_check(suite, expectation, outcome, frame))
        detail.info("%s on %d rows: %s", checks[-1].verdict, len(frame), checks[-1].description)
    return checks


def _frame(space: Workspace, suite: OwnSuite) -> pd.DataFrame:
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
        timer = threading.Timer(SECONDS, con.interrupt)
        timer.start()
        try:
            frame: pd.DataFrame = con.sql(suite.query).limit(MOST_ROWS + 1).df()
        except sql.Error as error:
            cause = str(error).partition("\n")[0]
            if "Permission" in cause:
                cause = "a check reads only the run's tables"
            elif timer.finished.is_set() or "nterrupt" in cause:
                cause = f"it took more than {SECONDS} seconds"
            raise InputError(f"{suite.query_name}: {cause}; correct the query") from None
        finally:
            timer.cancel()
    if len(frame) > MOST_ROWS:
        raise InputError(
            f"{suite.query_name}: gives more than {MOST_ROWS:,} rows; select only the doubtful "
            "ones, or sums"
        )
    return frame


def _check(
    suite: OwnSuite, expectation: Mapping[str, Any], outcome: Mapping[str, Any], frame: pd.DataFrame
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
        outcome["success"] if outcome["applies"] else None,
        worst=() if outcome["success"] else (outcome["found"], *worst),
    )
