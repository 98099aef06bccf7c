"""Each cell's reserves once more, by the independent recursion, from the published premiums."""

from typing import Any

import numpy as np

from .. import sql
from ..actuarial.arrays import Floats
from ..actuarial.basis import Basis, Expenses
from ..actuarial.book import Book
from ..actuarial.contracts import PRODUCT_CODES
from ..actuarial.recursion import recursive_reserves
from .books import batches, read_books
from .job import Job


def recheck(con: sql.Connection, job: Job) -> None:
    """Create the temporary table `recursion`."""
    kinds = job.reserve_kinds
    columns = ", ".join(f"{kind} double, {kind}_at_issue double" for kind in kinds)
    con.execute(f"create temp table recursion (contract_id int, policy_year int, {columns})")
    premiums = con.execute(
        "select columns('_premium$') from contracts left join premium_factors using (contract_id) "
        "order by contract_id"
    ).fetchnumpy()
    published = {name: np.ma.filled(values, np.nan) for name, values in premiums.items()}
    for line in read_books(con, job):
        parts = []
        for batch, ids in batches(line):
            own = {name.removesuffix("_premium"): p[ids - 1] for name, p in published.items()}
            part: dict[str, Any] = {
                "contract_id": ids[batch.cells.contract],
                "policy_year": batch.cells.policy_year,
            }
            for kind in kinds:
                part[kind], part[f"{kind}_at_issue"] = _reserve(kind, batch, line.basis, own)
            parts.append(part)
        sql.append(con, "recursion", *parts)


def _reserve(
    kind: str, book: Book, basis: Basis, premiums: dict[str, Floats]
) -> tuple[Floats, Floats]:
    """Each cell's reserve of one kind, and how far its premium is from balancing at issue."""
    contracts, cells, loads = book.contracts, book.cells, basis.expenses or Expenses()
    first = premiums[kind] * (1 - loads.beta if kind == "gross" else 1)
    renewal = premiums["fpt_renewal"] if kind == "fpt" else first
    benefits, costs = kind != "expense", kind in ("expense", "gross")
    curve, at_issue = recursive_reserves(contracts, basis, renewal, first, benefits, costs)
    if financed := {"zillmer": loads.zillmer, "gross": loads.alpha}.get(kind):
        years = np.minimum(contracts.premium_term, loads.max_alpha_term or np.inf)
        at_issue = at_issue + financed * years * premiums["gross"]

    t, c, own = cells.policy_year, cells.contract, contracts.take(cells.contract)
    paying, running = t < own.premium_term, t < own.term
    annuity = benefits & running & (t >= own.deferral) & (own.product == PRODUCT_CODES["annuity"])
    cost = costs * running * np.where(paying, loads.gamma, loads.gamma_paid_up)
    reserve = (
        cells.weight_start * cells.start(curve)
        + cells.weight_end * cells.end(curve)
        + cells.premium_ahead * paying * np.where(t == 0, first[c], renewal[c])
        - cells.annuity_ahead * annuity
        - cells.premium_ahead * cost
    )
    return reserve, (at_issue / (1 + np.abs(curve).max(axis=0)))[c] * (own.premium_term > 0)
