"""The run that another is compared with."""

from datetime import date
from pathlib import Path

from .... import sql
from ....store import manifest
from ....store.history import UnreadableRun, sealed_manifest
from ....store.layout import sha256
from ....store.official import Standing
from ....store.stored_config import config_of

TABLES = (
    "policy_reserves",
    "summary",
    "contracts",
    "cells",
    "reserve_factors",
    "reconciliation",
    "curves",
    "exchange_rates",
)


class Previous:
    """Its manifest and the files of its `tables` are as they were written."""

    def __init__(self, run_dir: Path) -> None:
        signature = Standing(run_dir.parents[1]).signed.get(run_dir.name[:10])
        signed = signature.run_seal if signature and signature.run_id == run_dir.name else None
        self.manifest = sealed_manifest(run_dir, signed)
        self.day = date.fromisoformat(self.manifest["valuation_date"])
        self.config = config_of(self.manifest, as_read=False)
        files = {
            name: manifest.files_of(self.manifest, f"{name}.parquet")
            for name in TABLES
            if f"{name}.parquet" in self.manifest["outputs"]
        }
        for digests in files.values():
            for file, digest in digests.items():
                _verify(run_dir, file, digest)
        self.tables = {name: sql.parquet(*(run_dir / f for f in files[name])) for name in files}

    def columns(self, table: str) -> list[str]:
        return list(self.manifest["outputs"][f"{table}.parquet"]["columns"])

    def hashes(self, role: str) -> dict[str, str]:
        return {s["name"]: s["sha256"] for s in self.manifest["inputs"] if s["role"] == role}


def _verify(run_dir: Path, file: str, digest: str) -> None:
    try:
        if sha256(run_dir / file) != digest:
            raise UnreadableRun.of(file)
    except OSError as error:
        raise UnreadableRun.of(file, error) from None
