"""One policy's best estimate, year by year."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from .. import sql
from ..actuarial.projection.assumptions import Scenario
from ..actuarial.projection.project import FLOWS, MonthCells, discounts, project
from ..report.summary import aligned
from ..valuation.conventions import assumptions
from ..valuation.expected import groups
from ..valuation.job import Job
from ..valuation.outlook import Outlook
from .derivation import section

COUNTS = FLOWS[:4]
AT_CLAIM = ("death_benefits", "surrenders")


def projected(
    con: sql.Connection, job: Job, outlook: Outlook, policy: Mapping[str, Any]
) -> Iterator[str]:
    """`con` has the policy's contract as the table `contracts`."""
    (group,) = groups(con, job, outlook)
    count = 1.0 if policy.get("count") is None else float(policy["count"])
    amounts = (count * float(policy.get(name) or 0) for name in ("sum_insured", "bonus", "premium"))
    cell = MonthCells(*(np.array([x]) for x in (0, policy["policy_month"], count, *amounts)))
    flows = project(group.contracts, group.expected, cell, group.basis, group.assumed, {}).flows
    start, claim, _ = discounts(group.assumed, Scenario(), len(flows["policies"]))
    values = {n: flows[n] * (claim if n in AT_CLAIM else start) for n in FLOWS if n not in COUNTS}
    values["premiums"] = -values["premiums"]
    by_year = {name: flow.reshape(-1, 12).sum(axis=1) for name, flow in flows.items()}
    by_year["policies"], by_year["present value"] = (
        flows["policies"][::12],
        np.sum(list(values.values()), axis=0).reshape(-1, 12).sum(axis=1),
    )
    rows = [
        (
            str(year + 1),
            *(
                format(x[year], "z,.4f" if name in COUNTS else "z,.2f")
                for name, x in by_year.items()
            ),
        )
        for year in np.flatnonzero(by_year["policies"] > 1e-9 * count)
    ]
    title = f"Best estimate, from policy month {policy['policy_month']}"
    yield from section(title, *assumptions(job, policy["basis"], policy["product"]).items())
    yield ""
    yield from aligned([("year", *(name.replace("_", " ") for name in by_year)), *rows], left=0)
    yield f"  The years' present values add up to {by_year['present value'].sum():,.2f}."
