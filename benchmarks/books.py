"""Synthetic projects on disk, and what all benchmarks share."""

import time
from collections.abc import Callable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

import duckdb
import numpy as np
import pyarrow as pa

import lifereserve as lr
from lifereserve.actuarial.arrays import Floats
from lifereserve.data.synthetic import synthetic_book, with_real_contracts

T = TypeVar("T")
Rows = Iterator[dict[str, str]]
ENDOWMENTS = {"endowment": 1.0}
CHUNK = 1_000_000
START = """\
valuation_date = 2025-12-31
portfolio.path = "policies.csv"
booking.due_today = "unpaid"
"""
SWISS = """
[tables.men]
source = "builtin:ch-1988-93-male"
[tables.women]
source = "builtin:ch-1988-93-female"
"""
DEDUCTION = "surrender_deduction = 0.05\n"
BEST_ESTIMATE = """
[curves.flat]
rate = 0.02
[best_estimate]
mortality_factor = 0.8
lapse = [0.1, 0.05, 0.03]
commission = [0.5, 0.02]
expenses = { per_policy = 60, premium = 0.01, inflation = 0.01 }
"""
REAL = """
priced_on = "tariff"
[bases.tariff]
table = { M = "men", F = "women" }
interest = 0.035
[products]
mortgage.death = { loan_interest = 0.04 }
pension = { annuity = { growth = 0.01 }, refund = 1.0 }
"""
ONLY_PARQUET = '[output]\npolicies = "parquet"\n'
OPTIONAL_COLUMNS = ("premium", "bonus", "guarantee", "reversion", "extra_mortality")


def basis(name: str = "main", interest: float = 0.025) -> str:
    return f'[bases.{name}]\ntable = {{ M = "men", F = "women" }}\ninterest = {interest}\n'


def book(size: int, real: bool = False, **options: Any) -> pa.Table:
    """`options` are those of `synthetic_book`. A larger book starts with a smaller one's rows."""
    chunks = []
    for done in range(0, size, CHUNK):
        chunk = synthetic_book(min(CHUNK, size - done), done // CHUNK, first_id=done + 1, **options)
        if real:
            chunk = with_real_contracts(chunk, 1000 + done // CHUNK)
            chunk["basis"] = np.full(len(chunk["sex"]), "main")
        chunks.append(pa.table({name: pa.array(cells) for name, cells in chunk.items()}))
    return pa.concat_tables(chunks)


def project(folder: Path, policies: pa.Table | None, settings: str = SWISS + basis()) -> Path:
    """Write a project, or only its configuration, and give that file's path."""
    folder.mkdir(exist_ok=True)
    if policies is not None:
        duckdb.from_arrow(policies).write_csv(str(folder / "policies.csv"))
        named = [name for name in OPTIONAL_COLUMNS if name in policies.column_names]
        settings = "".join(f'portfolio.columns.{name} = "{name}"\n' for name in named) + settings
    config = folder / "valuation.toml"
    config.write_text(START + settings)
    return config


def premiums_for(policies: pa.Table, settings: str) -> Floats:
    """Premiums that pass for a tariff's: a tenth above the net ones."""
    with TemporaryDirectory() as folder:
        valued = lr.preview(project(Path(folder), policies, settings))
    return np.asarray(np.round(1.1 * valued["net_premium"].to_numpy(float), 2))


def with_settings(config: Path, name: str, settings: str) -> Path:
    """Another configuration of the same project."""
    other = config.with_name(f"{name}.toml")
    other.write_text(config.read_text() + settings)
    return other


def against(name: str, seconds: float, other: str, theirs: float) -> dict[str, str]:
    return {
        "Work": name,
        "Seconds": f"{seconds:.2f}",
        "Against": other,
        "Its seconds": f"{theirs:.2f}",
        "Ratio": f"{seconds / theirs:.2f}",
    }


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
