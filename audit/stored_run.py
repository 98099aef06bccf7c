"""A run's folder, opened for reading. Only its Parquet files are used, so nothing is locked."""

from collections import defaultdict
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from .. import sql
from ..engine.job import Job
from ..flows.ingest import ingest_assumptions
from ..readers.errors import InputError
from ..readers.settings.config import Config
from ..readers.settings.project import Inputs
from ..store import manifest
from ..store.columns import PolicyColumns
from ..store.layout import sha256
from ..store.stored_config import config_of


class StoredRun:
    """`trusted` says that its files have just been held against their hashes."""

    def __init__(self, folder: Path, trusted: bool = False) -> None:
        self.folder, self.trusted = folder, trusted
        self.manifest = manifest.read(folder) if trusted else manifest.read_if_intact(folder)

    @cached_property
    def config(self) -> Config:
        return config_of(self.manifest)

    @cached_property
    def inputs(self) -> Inputs:
        """The portfolio's files are large, so whoever reads one asks whether it is `intact`."""
        files: dict[str, dict[str, Path]] = defaultdict(dict)
        for source in self.manifest["inputs"]:
            path = manifest.stored_input(self.folder, source["sha256"])
            files[source["role"]][source["name"]] = path
            if source["role"] != "portfolio":
                self.intact(path, source["sha256"])
        return Inputs(files["tables"], files["portfolio"], files["assumptions"])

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

    def job(self, folder: Path, threads: int | None = None) -> Job:
        """The run's job once more, on its stored inputs and on this machine."""
        here = self.config.compute.model_copy(update={"threads": threads, "dask_scheduler": None})
        config = self.config.model_copy(update={"compute": here})
        return replace(ingest_assumptions(folder, config, self.inputs), asks=False)
