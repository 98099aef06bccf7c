"""Runs the studies on a synthetic book, with the tables that the pipeline would give them."""

import json
from contextlib import contextmanager

import numpy as np
from books import ROOT

from lifereserve import sql
from lifereserve.actuarial.products import PRODUCTS
from lifereserve.actuarial.reserves import Valuation
from lifereserve.engine.job import Job
from lifereserve.engine.lookups import load_bases
from lifereserve.studies import jecklin, lah, saxer, sensitivities, zwinggi
from lifereserve.studies.inputs import BasisBook, Rates, StudyInputs
from lifereserve.tasks.derive.commutation import build_commutation, build_poukka
from lifereserve.tasks.value.studies import OF_THE_BOOK, results_by_study, store_studies

STUDIES = (sensitivities, lah, jecklin, saxer, zwinggi)
SUITES = {
    path.stem: json.loads(path.read_text())
    for paper in ("lah", "jecklin", "saxer", "zwinggi")
    for path in sorted((ROOT / "expectations").glob(f"{paper}*.json"))
}


@contextmanager
def studied(basis, book, anchors=(0.02, 0.04), wanted=(0.025,), epsilons=(0.1,), studies=STUDIES):
    """A connection that holds the results for one basis, `main`. Contract ids start at 7."""
    inputs = StudyInputs(
        {"main": basis},
        {table.name: table for table in basis.tables.values()},
        {"main": Rates(anchors, wanted)},
        epsilons,
        2025,
    )
    contracts, cells = book.contracts, book.cells
    curve = Valuation(contracts, basis).net.curve
    terms = ("term", "premium_term", "frequency", "last_survivor", "lives", "for_life")
    with sql.connect(threads=1) as con:
        build_commutation(con, inputs.bases, inputs.year)
        build_poukka(con, inputs.bases, [*anchors, *wanted], inputs.year)
        load_bases(con, Job(None, None, [], None, inputs.bases))
        columns = {
            "contract_id": 7 + np.arange(len(contracts)),
            "basis": ["main"] * len(contracts),
            "product": np.array(list(PRODUCTS))[contracts.product],
        }
        sql.load(con, "contracts", columns | {name: getattr(contracts, name) for name in terms})
        factors = {"contract_id": 7 + cells.contract, "policy_year": cells.policy_year}
        factors |= {"net_start": cells.start(curve), "net_end": cells.end(curve)}
        sql.load(con, "reserve_factors", factors)
        books = [BasisBook("main", basis, book, columns["contract_id"])]
        run_studies(con, inputs, books, studies)
        yield con, inputs, books


def run_studies(con, inputs, books, studies=STUDIES):
    of_the_book = [module for module in studies if module in OF_THE_BOOK]
    store_studies(con, inputs, results_by_study(inputs, books, of_the_book))
    for module in studies:
        if module not in of_the_book:
            module.study(inputs, con)


def failures(con, suites=SUITES):
    """The (suite, column) of each expectation that has a value out of range, or a null."""
    failed = set()
    for name in suites:
        for expectation in SUITES[name]["expectations"]:
            where = expectation.get("meta", {}).get("where", "true")
            query = sql.query(f"validate/{name}", in_months=False, has_benefit_rate=False)
            frame = con.sql(query).filter(f"({where}) is not false").df()
            bounds = expectation["kwargs"]
            values = frame[bounds["column"]].to_numpy(float, na_value=np.nan)
            low, high = bounds.get("min_value", -np.inf), bounds.get("max_value", np.inf)
            if not np.all((values >= low) & (values <= high)):
                failed.add((name, bounds["column"]))
    return failed
