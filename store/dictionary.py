"""The registry of result tables: their grain, their columns and what each is built from.

It feeds the comments in `results.duckdb`, the lineage, and docs/data-dictionary.md, which
`python -m lifereserve.store.dictionary` prints.
"""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any


@cache
def tables() -> dict[str, dict[str, Any]]:
    """Each table's `grain`, `built_from`, `key` and `columns`. A blank text is the shared one."""
    registry = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    found: dict[str, dict[str, Any]] = registry["tables"]
    for table in found.values():
        columns = table["columns"].items()
        table["columns"] = {name: text or registry["shared"][name] for name, text in columns}
    return found


def columns_of(table: str) -> dict[str, str]:
    columns: dict[str, str] = tables()[table]["columns"]
    return columns


def markdown() -> str:
    lines = [
        "# Data dictionary",
        "",
        "Each table is in a run's `results.duckdb` and in `<table>.parquet`. A column of a kind of",
        "reserve, or of the portfolio, is there only if the run has it.",
        "",
        "A policy's amounts are decimals with six places. Their width can differ between runs: 18",
        "digits, or 28 if a result may reach 10¹², and 38 for sums. Cast them to one width before",
        "joining several runs.",
        "",
        "`python -m lifereserve.store.dictionary` prints this page from `store/dictionary.toml`.",
    ]
    for name, table in tables().items():
        sources = ", ".join(table["built_from"])
        lines += ["", f"## {name}", "", f"One row per {table['grain']}. Built from: {sources}.", ""]
        lines += ["| Column | Meaning |", "|---|---|"]
        for column, text in table["columns"].items():
            lines.append(f"| `{column}` | {text.replace('|', '&#124;')} |")
    return "\n".join(lines)


if __name__ == "__main__":
    print(markdown())
