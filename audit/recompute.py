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
                    stored = f"select {columns} from {run.table(table)}"
                    again = f"select {columns} from {sql.name(table)}"
                    lost = sql.one(con, f"select count(*) from ({stored} except all {again})")
                    before, now = (
                        sql.one(con, f"select count(*) from ({side})") for side in (stored, again)
                    )
                    new = now - (before - lost)
                    if lost or new:
                        yield f"differs: {table}, in {max(lost, new):,} of {output['rows']:,} rows"
