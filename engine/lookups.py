"""What SQL needs to know of a job's bases, tables and products."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .. import sql
from ..actuarial.basis import Basis
from ..actuarial.mortality import MortalityTable
from ..actuarial.products import ONE, Product, amounts
from ..readers import limits
from .assumptions import BestEstimateAssumptions
from .job import Job


def is_generational(basis: Basis, job: Job) -> bool:
    if job.best_estimate and job.best_estimate.generational:
        return True
    bases = filter(None, (basis, basis.priced_on))
    return any(table.is_generational for on in bases for table in on.tables.values())


def tables_of(job: Job) -> list[MortalityTable]:
    """Those of the bases, of the bases that they are priced on, and of the best estimate."""
    bases = [on for basis in job.bases.values() for on in (basis, basis.priced_on) if on]
    bases += [Basis(own, 0.0) for own in job.best_estimate.own_tables] if job.best_estimate else []
    return [table for basis in bases for table in basis.tables.values()]


def load_bases(con: sql.Connection, job: Job) -> None:
    """The temporary tables `bases`, `life_tables`, `pricing_tables`, `products` and any
    `rates_of_exchange`.
    """
    tariffs = [basis.priced_on for basis in job.bases.values()]
    bases = [
        {
            "basis": name,
            "by_sex": "" not in basis.tables,
            "generational": is_generational(basis, job),
            "has_deduction": basis.deduction is not None,
            "priced": basis.priced_on is not None,
            "priced_by_sex": "" not in (basis.priced_on or basis).tables,
            "only_prices": any(t and replace(t, products=basis.products) == basis for t in tariffs),
        }
        for name, basis in job.bases.items()
    ]
    products = [
        {
            "product": name,
            "is_annuity": bool(product.annuity),
            "needs_term": product.needs_term,
            "lifelong": bool(product.lifelong),
            "only_annuity": not (product.death or product.survival or product.refund),
            "in_arrears": product.arrears,
            "is_loan": product.death.loan_interest is not None,
            "has_rate": product.has_rate,
            "premium_levels": _premium_levels(product) if job.premiums_vary else [1.0],
            "refunds": product.refund > 0,
            "surrender": product.surrender,
            "pays_on_death": bool(product.death),
            "is_endowment": product.pays_only(ONE, ONE),
            "is_assurance": product.pays_only(ONE),
        }
        for name, product in job.products.items()
    ]
    _load(con, "bases", bases)
    _load(con, "products", products)
    _load(con, "life_tables", _tables(job.bases))
    if job.exchange_rates:
        rates = sql.by_column(("code", "exchange_rate"), job.exchange_rates.items())
        sql.load(con, "rates_of_exchange", rates, "temp table")
    if job.priced:
        _load(con, "pricing_tables", _tables({n: b.priced_on or b for n, b in job.bases.items()}))


def _premium_levels(product: Product) -> list[float]:
    """By policy year, the premium as a multiple of the first year's."""
    months = 12 * np.arange(limits.AGE + 1)[:, None]
    levels = np.broadcast_to(amounts([product.premiums], np.zeros(1, int), months), months.shape)
    return list(map(float, levels[:, 0] / levels[0, 0]))


def load_expected_tables(
    con: sql.Connection, job: Job, assumptions: BestEstimateAssumptions
) -> None:
    """The temporary table `expected_tables`: those that the best estimate has for some bases."""
    con.execute(
        "create temp table expected_tables as select '' as product, * from life_tables limit 0"
    )
    for product in job.products if assumptions.own_tables else ():
        chosen = {basis: assumptions.own_table(basis, product) for basis in job.bases}
        if rows := _tables({basis: Basis(table, 0.0) for basis, table in chosen.items() if table}):
            columns = sql.by_column(rows[0], map(dict.values, rows))
            sql.append(con, "expected_tables", {"product": product, **columns})


def _tables(bases: Mapping[str, Basis]) -> list[dict[str, Any]]:
    rows = []
    for name, basis in bases.items():
        for position, (sex, table) in enumerate(basis.tables.items()):
            ages = np.flatnonzero(table.horizon)
            described = f"table {table.name} (entry ages {ages.min()} to {ages.max()})"
            place = {"basis": name, "sex": sex, "position": position, "table": table.name}
            place["abrupt_end"] = np.inf if table.abrupt_end is None else float(table.abrupt_end)
            rows.append(place | {"description": described, "horizons": table.horizon.tolist()})
    return rows


def _load(con: sql.Connection, table: str, rows: Sequence[dict[str, Any]]) -> None:
    sql.load(con, table, {name: [row[name] for row in rows] for name in rows[0]}, "temp table")
