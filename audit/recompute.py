"""Valuing a stored run again from the store alone."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from .. import sql
from ..valuation.derive import derive_for
from ..valuation.ingest import ingest
from ..valuation.study import study
from ..valuation.totals import tally
from ..valuation.value import value
from .stored_run import StoredRun


def differences(run: StoredRun, threads: int | None = None) -> Iterator[str]:
    """Each stored table that today's code does not reproduce, digit for digit."""
    with TemporaryDirectory() as folder:
        job = run.job(Path(folder), threads)
        ingest(job)
        derive_for(job)
        value(job)
        study(job)
        with job.results() as con:
            tally(con, job)
            for name, output in run.manifest["outputs"].items():
                if "columns" in output:
                    table = Path(name).stem
                    columns = ", ".join(map(sql.name, output["columns"]))
                    sides = [
                        f"select {columns} from {s}" for s in (run.table(table), sql.name(table))
                    ]
                    lost, new = (
                        sql.one(con, f"select count(*) from ({a} except all {b})")
                        for a, b in (sides, sides[::-1])
                    )
                    if lost or new:
                        yield f"differs: {table}, in {max(lost, new):,} of {output['rows']:,} rows"
