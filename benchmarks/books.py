"""Synthetic projects on disk, and what all benchmarks share."""

import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import duckdb
import pyarrow as pa

from lifereserve.data.synthetic import synthetic_book

T = TypeVar("T")
Rows = Iterator[dict[str, str]]
ENDOWMENTS = {"endowment": 1.0}
CHUNK = 1_000_000
SWISS = """
[tables.men]
source = "builtin:ch-1988-93-male"
[tables.women]
source = "builtin:ch-1988-93-female"
"""


def basis(name: str = "main", interest: float = 0.025) -> str:
    return f'[bases.{name}]\ntable = {{ M = "men", F = "women" }}\ninterest = {interest}\n'


def book(size: int, **options: Any) -> pa.Table:
    """`options` are those of `synthetic_book`. A larger book starts with a smaller one's rows."""
    chunks = (
        synthetic_book(min(CHUNK, size - done), done // CHUNK, first_id=done + 1, **options)
        for done in range(0, size, CHUNK)
    )
    return pa.concat_tables(pa.table({n: pa.array(c) for n, c in k.items()}) for k in chunks)


def project(folder: Path, policies: pa.Table | None, settings: str = SWISS + basis()) -> Path:
    """Write a project, or only its configuration, and give that file's path."""
    if policies is not None:
        duckdb.from_arrow(policies).write_csv(str(folder / "policies.csv"))
    config = folder / "valuation.toml"
    config.write_text(f'valuation_date = 2025-12-31\nportfolio.path = "policies.csv"\n{settings}')
    return config


def timed(work: Callable[[], T], repeats: int = 1) -> tuple[float, T]:
    """The median of the seconds that some work takes, and its last answer."""
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        answer = work()
        seconds.append(time.perf_counter() - started)
    return sorted(seconds)[repeats // 2], answer


def agree(ours: float, theirs: float, tolerance: float, what: str) -> None:
    if not abs(ours - theirs) <= tolerance * abs(theirs):
        raise SystemExit(f"{what} disagrees: {ours!r} against {theirs!r}")
