"""The book's expected run-off, basis by basis."""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from .. import sql
from ..actuarial.run_off import RunOff, run_off
from .inputs import BasisBook, StudyInputs
from .results import ResultRows, floats, publish

RUN_OFF = {"basis": str, "year": np.int32} | floats(
    "reserve premiums benefits premiums_discounted benefits_discounted"
)


def batches(book: BasisBook) -> Iterator[BasisBook]:
    return book.batches()


def of_batch(_: StudyInputs, batch: BasisBook) -> tuple[str, RunOff]:
    return batch.name, run_off(batch.book, batch.basis)


def study(_: StudyInputs, con: sql.Connection, by_batch: Sequence[tuple[str, RunOff]]) -> None:
    """Create `run_off`."""
    by_basis = groupby(by_batch, lambda batch: batch[0])
    rows = (_added_up(name, [part for _, part in parts]) for name, parts in by_basis)
    publish(con, "run_off", RUN_OFF, rows)


def _added_up(basis: str, parts: list[RunOff]) -> ResultRows:
    year = np.arange(min(part.year[0] for part in parts), max(part.year[-1] for part in parts) + 1)
    amounts = np.zeros((len(RunOff._fields) - 1, len(year)))
    for part in parts:
        amounts[:, part.year - year[0]] += part[1:]
    flows = RunOff(year, *amounts)
    if year[0] == 0:  # a part with yearly payments alone has no year 0 of its own
        flows.reserve[0] = flows.reserve[1]
    return {"basis": basis, **flows._asdict(), "year": year.astype(np.int32)}
