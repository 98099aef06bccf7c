"""The folder in which a run is built, and the connections that work in it."""

import json
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self
from uuid import uuid4

from .. import sql
from ..readers.settings.running import ComputeSettings
from ..store.layout import drafted, files_of
from ..store.rights import make_folder
from .threads import interrupted_by, side_by_side

PROCESS = uuid4().hex
_kept_open: dict[Path, sql.Connection] = {}
"""The databases of results that tasks are sharing."""


@dataclass(frozen=True)
class Workspace:
    folder: Path
    compute: ComputeSettings = field(default_factory=ComputeSettings)
    policies_in_database: bool = True

    @property
    def run(self) -> Path:
        """What will be published."""
        return self._made("run")

    @property
    def work(self) -> Path:
        """The tables that tasks leave for each other."""
        return self._made("work")

    @property
    def database(self) -> Path:
        return self.run / "results.duckdb"

    @property
    def policies(self) -> Path:
        """The Parquet file of `policy_reserves`, or the folder of its partitions' files."""
        return self.run / "policy_reserves.parquet"

    def inner(self, name: str) -> Self:
        """The workspace of a small valuation that serves this one."""
        return replace(self, folder=self.work_folder(name), policies_in_database=True)

    def partition(self, number: int) -> Path:
        return self.work_folder(f"partition-{number}")

    def work_folder(self, name: str) -> Path:
        return self._made(f"work/{name}")

    def work_table(self, name: str) -> Path:
        return self.work / f"{name}.parquet"

    def _made(self, name: str) -> Path:
        return make_folder(self.folder / name)

    @contextmanager
    def connect(
        self, path: Path | None = None, read_only: bool = False, logged: bool = True
    ) -> Iterator[sql.Connection]:
        """A connection within the limits of `[compute]`, whose statements `keep_sql` will find."""
        # A process's connections to one database share it, and must agree on its settings.
        spill = PROCESS if path == self.database else uuid4().hex
        limits: dict[str, Any] = {
            "memory_limit": self.compute.memory_limit,
            "temp_directory": str(self.work / f"spill-{spill}"),
            "enable_external_file_cache": False,  # the system's cache does that
        }
        if self.compute.threads:
            limits["threads"] = self.compute.threads
        with sql.connect(path, read_only, **limits) as con, _interruptible(con):
            if not logged:
                yield con
                return
            con.execute("call enable_logging('QueryLog', storage = 'memory')")
            yield con
            if path and not read_only:
                con.execute("checkpoint")  # closing does so too, but is silent if the disk refuses
            ran = con.execute(
                "select message from duckdb_logs where type = 'QueryLog' "
                "order by connection_id, timestamp"
            ).fetchall()
        with drafted(self.work_folder("sql") / f"{time.time_ns()}-{uuid4().hex}.json") as draft:
            draft.write_text(json.dumps([text.strip().rstrip(";") for (text,) in ran]))

    @contextmanager
    def results(self, read_only: bool = False) -> Iterator[sql.Connection]:
        """Where the policies are only in Parquet, `policy_reserves` is a view of that."""
        with ExitStack() as stack:
            if shared := _kept_open.get(self.database):
                con = stack.enter_context(sql.another(shared))
                stack.enter_context(_interruptible(con))
            else:
                if self.compute.dask_scheduler:  # only one process at a time can write to it
                    from filelock import FileLock

                    stack.enter_context(FileLock(self.work / "results.lock"))
                con = stack.enter_context(self.connect(self.database, read_only))
            if not self.policies_in_database and (files := files_of(self.policies)):
                con.execute(f"create temp view policy_reserves as from {sql.parquet(*files)}")
            yield con

    @contextmanager
    def side_by_side(self) -> Iterator[None]:
        """A block whose tasks share the cores and the results. On a cluster they take turns at the
        results, so a task must not hold those while it waits for another.
        """
        with ExitStack() as stack:
            if not (self.compute.dask_scheduler or self.database in _kept_open):
                _kept_open[self.database] = stack.enter_context(self.connect(self.database))
                stack.callback(_kept_open.pop, self.database)
            with side_by_side(self.compute.threads):
                yield

    def keep_sql(self, stage: str) -> None:
        """Store the statements since the last call, as DuckDB logged them, in `<stage>.sql`."""
        statements: dict[str, None] = {}
        for log in sorted(self.work_folder("sql").glob("*.json")):
            statements |= dict.fromkeys(json.loads(log.read_text()))
            log.unlink()
        heading = f"-- The statements of the stage {stage}, each where it was first run.\n"
        text = heading + "".join(f"\n{statement}\n;\n" for statement in statements)
        (self.run / f"{stage}.sql").write_text(text, encoding="utf-8")


def _interruptible(con: sql.Connection) -> AbstractContextManager[None]:
    def interrupt() -> None:
        with suppress(sql.Error):  # it may have been closed a moment ago
            con.interrupt()

    return interrupted_by(interrupt)
