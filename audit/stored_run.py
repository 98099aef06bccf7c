"""A run's folder, opened for reading. Its database is not used, so nothing is locked."""

from dataclasses import replace
from functools import cached_property
from pathlib import Path

from .. import sql
from ..engine.job import Job
from ..flows.ingest import parse_inputs
from ..readers.errors import InputError
from ..readers.settings.config import Config
from ..readers.settings.project import Inputs
from ..store import manifest, parsed_inputs
from ..store.columns import PolicyColumns
from ..store.layout import sha256
from ..store.parsed_inputs import ParsedInputs
from ..store.stored_config import config_of
from ..tasks.ingest.assumptions import make_job


class StoredRun:
    """`trusted` says that its files have just been held against their hashes."""

    def __init__(self, folder: Path, trusted: bool = False) -> None:
        self.folder, self.trusted = folder, trusted
        self.manifest = manifest.read(folder) if trusted else manifest.read_if_intact(folder)

    @cached_property
    def config(self) -> Config:
        return config_of(self.manifest)

    def inputs(self, role: str) -> dict[str, Path]:
        """The stored copies of some inputs, by name. Each copy is named by its hash."""
        return {
            source["name"]: manifest.stored_input(self.folder, source["sha256"])
            for source in self.manifest["inputs"]
            if source["role"] == role
        }

    @cached_property
    def parsed(self) -> ParsedInputs | None:
        """The tables and curves as the run stored them. Runs in formats 1 and 2 stored none."""
        if not (entry := self.manifest["outputs"].get(parsed_inputs.NAME)):
            return None
        path = self.intact(self.folder / parsed_inputs.NAME, entry["sha256"])
        return ParsedInputs.from_json(path.read_text(encoding="utf-8"))

    def parse_again(self) -> ParsedInputs:
        """The tables and curves as today's readers take them from the run's stored inputs."""
        tables, assumptions = self.inputs("tables"), self.inputs("assumptions")
        for path in (*tables.values(), *assumptions.values()):
            self.intact(path, path.name)
        return parse_inputs(self.config, Inputs(tables, {}, assumptions))

    def intact(self, path: Path, digest: str) -> Path:
        if not self.trusted and (not path.is_file() or sha256(path) != digest):
            raise InputError(
                f"{path}: missing or changed; keep a run in its store, and see "
                f"`lifereserve verify {self.folder}`"
            )
        return path

    @property
    def tables(self) -> list[str]:
        return [Path(name).stem for name in self.manifest["outputs"] if name.endswith(".parquet")]

    def table(self, name: str) -> str:
        """SQL for one of the run's tables, once it is known to be intact."""
        return sql.parquet(
            *(self.intact(path, digest) for path, digest in self.files(name).items())
        )

    def files(self, table: str) -> dict[Path, str]:
        """A table's files, with the hashes that they should have."""
        hashes = manifest.files_of(self.manifest, f"{table}.parquet")
        return {self.folder / name: digest for name, digest in hashes.items()}

    def columns(self, table: str) -> list[str]:
        return list(self.manifest["outputs"][f"{table}.parquet"]["columns"])

    @property
    def portfolio_columns(self) -> list[str]:
        """Those of `policy_reserves` that come from the portfolio."""
        columns = PolicyColumns.of(self.columns("policy_reserves"))
        return ["policy_id", *columns.terms, "issue_year", *columns.carried]

    @property
    def headers(self) -> dict[str, str]:
        """The portfolio's header for each of our columns that `columns` gives just one for."""
        return {n: h for n, h in self.config.portfolio.columns.items() if isinstance(h, str)}

    def job(
        self, folder: Path, parsed: ParsedInputs | None = None, threads: int | None = None
    ) -> Job:
        """The run's job once more, on this machine, and by default on the tables that it stored."""
        here = self.config.compute.model_copy(update={"threads": threads, "dask_scheduler": None})
        config = self.config.model_copy(update={"compute": here})
        parsed = parsed or self.parsed or self.parse_again()
        return replace(make_job(folder, config, self.inputs("portfolio"), parsed), asks=False)
