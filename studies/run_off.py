"""The book's expected run-off, basis by basis."""

import numpy as np
from threadpoolctl import threadpool_limits

from .. import sql
from ..actuarial.run_off import run_off
from .inputs import BasisBook, StudyInputs
from .results import ResultRows, floats, publish

RUN_OFF = {"basis": str, "year": np.int32} | floats(
    "reserve premiums benefits premiums_discounted benefits_discounted"
)


def study(inputs: StudyInputs, con: sql.Connection) -> None:
    """Create `run_off`."""
    with threadpool_limits(1, "blas"):  # which adds in an order that depends on its threads
        publish(con, "run_off", RUN_OFF, map(_project, inputs.books))


def _project(book: BasisBook) -> ResultRows:
    flows = run_off(book.book, book.basis)
    return {"basis": book.name, **flows._asdict(), "year": flows.year.astype(np.int32)}
