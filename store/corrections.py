"""The figures that a release has corrected, so that recomputing an earlier run can name them."""

import tomllib
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

from .. import sql


class Correction(NamedTuple):
    says: str
    table: str
    where: str = "false"
    columns: Sequence[str] = ()
    input: str = ""
    holds: str = ""
    total: str = ""

    def covers(self, column: str) -> bool:
        return not self.columns or column in self.columns

    def on_columns(self, texts: Iterable[str]) -> list["Correction"]:
        """Itself or, if it is about any text, one for each of these columns."""
        if "TEXT" not in self.columns:
            return [self]
        return [
            self._replace(columns=[name], where=self.where.replace("TEXT", sql.name(name)))
            for name in texts
        ]


@cache
def corrections() -> dict[str, Correction]:
    records = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    return {name: Correction(**record) for name, record in records.items()}
