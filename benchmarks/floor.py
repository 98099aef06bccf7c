"""What a run's input and output alone take, with no check and no arithmetic."""

from pathlib import Path
from tempfile import TemporaryDirectory

from lifereserve import sql
from lifereserve.store.layout import snapshot
from lifereserve.valuation.export import facts
from lifereserve.valuation.parts import write

from .books import timed


def floors(portfolio: Path, run_dir: Path) -> tuple[float, float]:
    """The seconds with `policy_reserves` in both files, and in Parquet only.

    The input is copied, hashed and parsed. The run's own rows are then written from memory, flushed
    and hashed.
    """
    with TemporaryDirectory(dir=portfolio.parent) as name, sql.connect() as con:
        folder = Path(name)
        con.execute("set preserve_insertion_order = false")
        con.execute(f"attach {sql.literal(run_dir / 'results.duckdb')} as run (read_only)")
        con.execute("create table made as from run.policy_reserves")

        def once() -> None:
            copy = folder / snapshot(portfolio, folder)
            con.execute(
                f"select count(columns(*)) from read_csv({sql.file(copy)}, all_varchar = true)"
            )
            write(con, "from made", folder / "made.parquet", "small")
            facts(folder / "made.parquet")

        def again() -> None:
            con.execute(f"attach {sql.literal(folder / 'made.duckdb')} as twice")
            con.execute("create table twice.made as from made; detach twice")
            facts(folder / "made.duckdb")

        parquet = timed(once)[0]
        return parquet + timed(again)[0], parquet
