"""The book's expected run-off, basis by basis."""

import numpy as np
from threadpoolctl import threadpool_limits

from .. import sql
from ..actuarial.run_off import RunOff, run_off
from .inputs import BasisBook, StudyInputs
from .results import ResultRows, floats, publish

RUN_OFF = {"basis": str, "year": np.int32} | floats(
    "reserve premiums benefits premiums_discounted benefits_discounted"
)


def study(inputs: StudyInputs, con: sql.Connection) -> None:
    """Create `run_off`."""
    with threadpool_limits(1, "blas"):  # which adds in an order that depends on its threads
        publish(con, "run_off", RUN_OFF, map(_project, inputs.by_basis.values()))


def _project(books: list[BasisBook]) -> ResultRows:
    parts = [run_off(book.book, book.basis) for book in books]
    year = np.arange(min(part.year[0] for part in parts), max(part.year[-1] for part in parts) + 1)
    amounts = np.zeros((len(RunOff._fields) - 1, len(year)))
    for part in parts:
        amounts[:, part.year - year[0]] += part[1:]
    flows = RunOff(year, *amounts)
    if year[0] == 0:  # a part with yearly payments alone has no year 0 of its own
        flows.reserve[0] = flows.reserve[1]
    return {"basis": books[0].name, **flows._asdict(), "year": year.astype(np.int32)}
