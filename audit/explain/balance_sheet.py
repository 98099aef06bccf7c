"""One row's conversion to the reporting currency, and its shares under the treaties."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from ...engine.conventions import describe_treaty
from ...engine.job import Job
from .layout import LabelledText, section

Row = Mapping[str, Any]


def converted(job: Job, policy: Row) -> list[str]:
    if not job.converted or policy["exchange_rate"] in (None, 1):
        return []
    rate, reporting = policy["exchange_rate"], next(iter(job.exchange_rates))
    return section(
        f"Converted at {rate!r} {reporting} for one {policy['currency']}",
        *(
            (name, f"{policy[f'original_{name}']:,.6f} × {rate!r} = {policy[name]:,.6f}")
            for name in job.converted
            if policy[name] is not None
        ),
    )


def ceded(job: Job, policy: Row, at_risk: Mapping[str, float]) -> Iterator[str]:
    """`at_risk` has the values of `recoveries` and `risk_premiums` on the row's whole sum."""
    if not job.treaties:
        return
    whole = left = max(float(policy["sum_insured"] or 0), 1e-9)
    for name in policy["treaties"].split(", ") if policy["treaties"] else ():
        treaty = job.treaties[name]
        quota = (policy["input_ceded_share"] or 0) if treaty.share else treaty.quota or 1
        of_life = json.loads(policy.get("retention_shares") or "{}").get(name, 1)
        retention, capacity = of_life * (treaty.retention or 0), of_life * (treaty.capacity or 0)
        above = max(left - retention, 0)
        share = quota * min(above, capacity or above) / whole
        sums = f"max({left:,.2f} − {retention:,.2f}, 0)"
        sums = f"min({sums}, {capacity:,.2f})" if capacity else sums
        lines: list[LabelledText] = [*describe_treaty(treaty).items()]
        if of_life not in (0, 1):
            part = f"{left:,.2f} of the life's {left / of_life:,.2f}"
            lines.append(("this policy", f"has {part}, and so {of_life:.9f} of the limits"))
        lines.append(("share c", f"{quota:g} × {sums} / {whole:,.2f} = {share:.9f}"))
        if treaty.risk_premium is None:
            lines += _on_original_terms(policy, share, treaty.commission or 0)
        elif at_risk:
            recoveries, premiums = at_risk["recoveries"], at_risk["risk_premiums"]
            sums = f"c × ({recoveries:,.6f} − {treaty.risk_premium:g} × {premiums:,.6f})"
            value = share * (recoveries - treaty.risk_premium * premiums)
            lines.append(("best estimate", f"recoveries less premiums, {sums} = {value:,.6f}"))
        yield from section(f"Treaty {name}", *lines)
        left -= share * whole
    booked, taken, kept = (policy[f"reserve_{name}"] for name in ("booked", "ceded", "retained"))
    yield from section(
        "Retained reserve" if policy["treaties"] else "No treaty covers this row",
        ("retained", f"{booked:,.6f} booked − {taken:,.6f} ceded = {kept:,.6f}"),
    )


def _on_original_terms(policy: Row, share: float, commission: float) -> Iterator[LabelledText]:
    booked = float(policy["reserve_booked"])
    yield "reserve", f"c × {booked:,.6f} = {share * booked:,.6f}"
    if "best_estimate" in policy and policy["status"] == "in_force":
        outgo = float(policy["pv_benefits"] + policy["pv_surrenders"])
        premiums = float(policy["pv_premiums"])
        sums = f"c × ({outgo:,.6f} − {1 - commission:g} × {premiums:,.6f})"
        value = share * (outgo - (1 - commission) * premiums)
        yield "best estimate", f"benefits and surrenders less premiums, {sums} = {value:,.6f}"
