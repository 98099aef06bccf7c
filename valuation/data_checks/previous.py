"""The run that another is compared with."""

from datetime import date
from pathlib import Path

from ... import sql
from ...readers.settings.config import Config
from ...store import manifest

TABLES = (
    "policy_reserves",
    "summary",
    "contracts",
    "cells",
    "reserve_factors",
    "reconciliation",
    "curves",
)


class Previous:
    def __init__(self, run_dir: Path) -> None:
        self.manifest = manifest.read(run_dir)
        self.day = date.fromisoformat(self.manifest["valuation_date"])
        self.config = Config.model_validate(self.manifest["config"])
        self.tables = {
            name: sql.parquet(
                *(run_dir / f for f in manifest.files_of(self.manifest, f"{name}.parquet"))
            )
            for name in TABLES
            if f"{name}.parquet" in self.manifest["outputs"]
        }

    def columns(self, table: str) -> list[str]:
        return list(self.manifest["outputs"][f"{table}.parquet"]["columns"])

    def hashes(self, role: str) -> dict[str, str]:
        return {s["name"]: s["sha256"] for s in self.manifest["inputs"] if s["role"] == role}
