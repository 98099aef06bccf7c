"""What SQL needs to know of a job's bases, tables and products."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .. import sql
from ..actuarial.basis import Basis
from ..actuarial.products import ONE
from .job import Job
from .outlook import Outlook


def is_generational(basis: Basis, job: Job) -> bool:
    if job.outlook and job.outlook.generational:
        return True
    bases = filter(None, (basis, basis.priced_on))
    return any(table.improvement for on in bases for table in on.tables.values())


def load_bases(con: sql.Connection, job: Job) -> None:
    """The temporary tables `bases`, `life_tables`, `pricing_tables` and `products`."""
    tariffs = [basis.priced_on for basis in job.bases.values()]
    bases = [
        {
            "basis": name,
            "by_sex": "" not in basis.tables,
            "generational": is_generational(basis, job),
            "surrender_deduction": np.nan if basis.deduction is None else basis.deduction,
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
            "refunds": product.refund > 0,
            "surrender": product.surrender,
            "is_endowment": product.pays_only(ONE, ONE),
            "is_assurance": product.pays_only(ONE),
        }
        for name, product in job.products.items()
    ]
    _load(con, "bases", bases)
    _load(con, "products", products)
    _load(con, "life_tables", _tables(job.bases))
    if job.priced:
        _load(con, "pricing_tables", _tables({n: b.priced_on or b for n, b in job.bases.items()}))


def load_expected_tables(con: sql.Connection, job: Job, outlook: Outlook) -> None:
    """The temporary tables `expected_choices` and `expected_tables`.

    They have the tables that the best estimate takes in place of a basis's, as numbered sets.
    """
    con.execute(
        "create temp table expected_choices (basis text, product text, tables text, by_sex bool);"
        "create temp table expected_tables as select * rename (basis as tables) from life_tables "
        "limit 0"
    )
    sets: dict[tuple[tuple[str, int], ...], tuple[str, Basis]] = {}
    choices = []
    for basis, product in itertools.product(job.bases if outlook.own_tables else (), job.products):
        if table := outlook.own_table(basis, product):
            mortality = Basis(table, 0.0)
            key = tuple((sex, id(of_sex)) for sex, of_sex in mortality.tables.items())
            number, _ = sets.setdefault(key, (str(len(sets)), mortality))
            choices.append((basis, product, number, "" not in mortality.tables))
    if choices:
        columns = "basis", "product", "tables", "by_sex"
        sql.append(con, "expected_choices", sql.by_column(columns, choices))
        rows = _tables(dict(sets.values()))
        columns = "tables", *list(rows[0])[1:]
        sql.append(con, "expected_tables", sql.by_column(columns, map(dict.values, rows)))


def _tables(bases: Mapping[str, Basis]) -> list[dict[str, Any]]:
    rows = []
    for name, basis in bases.items():
        for position, (sex, table) in enumerate(basis.tables.items()):
            ages = np.flatnonzero(table.horizon)
            described = f"table {table.name} (entry ages {ages.min()} to {ages.max()})"
            place = {"basis": name, "sex": sex, "position": position, "table": table.name}
            rows.append(place | {"description": described, "horizons": table.horizon.tolist()})
    return rows


def _load(con: sql.Connection, table: str, rows: Sequence[dict[str, Any]]) -> None:
    sql.load(con, table, {name: [row[name] for row in rows] for name in rows[0]}, "temp table")
