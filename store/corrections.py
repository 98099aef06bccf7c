"""The figures that a release has corrected, so that recomputing an earlier run can name them."""

import tomllib
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple


class Correction(NamedTuple):
    says: str
    table: str
    where: str
    columns: Sequence[str] = ()

    def covers(self, column: str) -> bool:
        return not self.columns or column in self.columns


@cache
def corrections() -> dict[str, Correction]:
    records = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    return {name: Correction(**record) for name, record in records.items()}
