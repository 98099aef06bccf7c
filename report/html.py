"""`report.html`: one offline file. It holds sums only, so it does not grow with the book."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2

from .. import sql
from ..actuarial.basis import Basis
from ..actuarial.f_method.grouping import FMethod
from ..actuarial.reserves import Valuation
from ..store.manifest import Manifest
from ..valuation.books import read_contracts
from . import charts
from .summary import RESERVES, booked_as

SECTIONS = (
    "by_product",
    "by_basis",
    "quarantine",
    "interest",
    "mortality",
    "joint",
    "saxer",
    "zwinggi",
)
MOST_ROWS = 40


def write_report(
    con: sql.Connection, run: Manifest, bases: Mapping[str, Basis], method: FMethod, path: Path
) -> None:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["as"] = lambda value, form: "–" if value is None else format(value, form)
    page = environment.get_template("report.html").render(
        run=run,
        totals=run["totals"],
        method=method,
        reserves=RESERVES,
        booked_as=booked_as(run),
        failed=[check for check in run["checks"] if check["success"] is False],
        most=MOST_ROWS,
        **{name: sql.rows(con, sql.query(f"report/{name}")) for name in SECTIONS},
        **_charts(con, bases, method),
    )
    path.write_text(page, encoding="utf-8")


def _charts(con: sql.Connection, bases: Mapping[str, Basis], method: FMethod) -> dict[str, Any]:
    drawn: dict[str, Any] = {}
    for name in ("by_issue_year", "error_in_bound", "run_off"):
        data = con.execute(sql.query(f"report/{name}")).fetchnumpy()
        if len(next(iter(data.values()))):
            drawn[name] = getattr(charts, name)(data)
    example = next(iter(sql.rows(con, sql.query("report/example"))), None)
    if example:
        contracts = read_contracts(con, f"contract_id = {example['contract_id']}")
        drawn["curve"] = charts.curve_and_hyperbolas(
            Valuation(contracts, bases[example["basis"]]), method
        )
    return {"charts": drawn, "example": example}
