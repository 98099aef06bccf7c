"""The least that a run's design needs, with no input rule, no second opinion and no suite."""

import os
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from threadpoolctl import threadpool_limits

from lifereserve import sql
from lifereserve.actuarial.f_method.grouping import group_book
from lifereserve.actuarial.recursion import recursion
from lifereserve.readers.files.records import records
from lifereserve.readers.settings.project import Project
from lifereserve.store.layout import flush, snapshot
from lifereserve.valuation.duplicates import search, write_hashes
from lifereserve.valuation.export import facts
from lifereserve.valuation.job import Job
from lifereserve.valuation.parts import write
from lifereserve.valuation.runner import DIRECT
from lifereserve.valuation.study import TOTALS, study_inputs
from lifereserve.valuation.tuning import tune

from .books import timed

SUMS = """
    select contract_id, floor(duration)::int, count(*), sum(sum_insured), sum(reserve_exact)
    from {} group by all
"""
JOIN = """
    select sum(sum_insured::double * (net_start + net_end + net_due + fpt_start + fpt_end))
    from policy_reserves as rows
    join reserve_factors as cell
        on cell.contract_id = rows.contract_id and policy_year = floor(duration)::int
"""


class Floor(NamedTuple):
    """Seconds. `files` is input and output alone, and each of the others adds to the one before."""

    files: float = 0
    passes: float = 0
    mathematics: float = 0


def floor(config: Path, run_dir: Path) -> Floor:
    files, passes = _rows(config.with_name("policies.csv"), run_dir)
    return Floor(files, files + passes, files + passes + _mathematics(config, run_dir))


def _mathematics(config: Path, run_dir: Path) -> float:
    """The contracts' reserves, groups, sensitivities, run-off and recursion, by the run's own code
    on arrays in memory. The processor time is taken to be shared out evenly over the cores.
    """
    opened = Project.open(config)
    job = Job.of(config.with_name("unused"), opened.config, opened.inputs)
    with sql.connect(run_dir / "results.duckdb", read_only=True) as run:
        inputs = study_inputs(run, job)
    tune()
    with sql.connect() as con, threadpool_limits(1, "blas"):
        started = time.process_time()
        for module in TOTALS.values():
            module.study(inputs, con)
        for line in inputs.books:
            group_book(line.book, line.basis, job.f_method)
            for _, batch in line.batches_by_kind():
                recursion(batch.contracts, line.basis)
        return (time.process_time() - started) / (os.cpu_count() or 1)


def _rows(portfolio: Path, run_dir: Path) -> tuple[float, float]:
    """The input is copied, hashed and parsed, and a run's tables are written from memory, flushed
    and hashed. The passes are on typed rows in memory: summing them by cell, joining them to their
    cells, and searching the ids. The gates then sum and search the published file again.
    """
    with TemporaryDirectory(dir=portfolio.parent) as name, sql.connect() as con:
        folder, policies = Path(name), Path(name) / "policy_reserves.parquet"
        con.execute("set preserve_insertion_order = false")
        with sql.connect(run_dir / "results.duckdb", read_only=True) as run:
            stored = sql.tables(run)
        tables = [path.stem for path in run_dir.glob("*.parquet")]
        con.execute(f"attach {sql.literal(run_dir / 'results.duckdb')} as run (read_only)")
        for table in tables:
            source = f"run.{table}" if table in stored else sql.parquet(run_dir / policies.name)
            con.execute(f"create table {table} as from {source}")

        def files() -> None:
            copy = folder / snapshot(portfolio, folder)
            with copy.open() as file:
                width = file.readline().count(",") + 1
            sum(map(len, records(copy, 1, ",", width, threads=2)))
            con.execute(f"attach {sql.literal(folder / 'made.duckdb')} as made")
            for table in tables:
                if table in stored:
                    con.execute(f"create table made.{table} as from {table}")
                form = "small" if table in stored else "quick"
                write(con, f"from {table}", folder / f"{table}.parquet", form)
            con.execute("detach made")
            with ThreadPoolExecutor(2) as pool:
                written = [folder / "made.duckdb", *folder.glob("*.parquet")]
                list(pool.map(facts, written))
                list(pool.map(flush, written))

        def passes() -> None:
            con.execute(JOIN)
            for number, rows in enumerate(("policy_reserves", sql.parquet(policies))):
                con.execute(f"create temp table sums_{number} as {SUMS.format(rows)}")
                write_hashes(con, rows, folder / f"ids-{number}", "all")
                search(DIRECT, "", folder / f"ids-{number}")

        return timed(files)[0], timed(passes)[0]
