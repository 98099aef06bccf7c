"""The query for `policy_reserves`, put together from the steps that a job needs."""

from typing import Any

from ... import sql
from ...engine.job import Job
from ...engine.partitions import shared_terms
from ...store import dictionary


def policy_reserves_query(job: Job, names: dict[str, Any]) -> str:
    """`names` are those of an open partition, with the type `money` and whether it is `ordered`."""
    needed = {
        "no_amounts": names["has_unvalued"],
        "weights": True,
        "paying": True,
        "net": True,
        "loaded": job.expenses,
        "actual": names["has_premium"],
        "bonus": names["has_bonus"],
        "cash": job.surrenders,
        "surrender": job.surrenders,
        "estimated": job.best_estimate,
        "floored": True,
        "interest": job.reference_curves,
        "booked": True,
        "ceded": job.treaties,
    }
    names = names | _choices(job)
    steps, previous = {}, "policies"
    for step in filter(needed.get, needed):
        steps[step] = sql.query(f"value/policy/{step}", previous=previous, **names)
        previous = f"step_{step}"
    return sql.query(
        "value/policy_reserves",
        **names,
        steps=steps,
        previous=previous,
        repeated=_repeated(job, names["has_share"]),
        amounts=dictionary.amounts(),
    )


def _choices(job: Job) -> dict[str, Any]:
    """The columns that the steps read, where a setting chooses among several."""
    booking = job.booking
    cash = "coalesce(surrender_value, 0)" if job.surrenders else "0"
    own_reserve = "zillmer" if job.expenses else "net"
    return {
        "survivals": any(product.survival for product in job.products.values()),
        "gross": "gross" if job.expenses else "net",
        "surrendered": "cash" if job.has_own_cash else own_reserve,
        "bonus_surrendered": "cash_bonus" if job.priced else "bonus",
        "booked": booking.column + (" + reserve_expense" if booking.running_costs else ""),
        "floor": {"none": "chosen", "zero": "0", "surrender_value": cash}[booking.floor],
        "reference_curves": job.reference_curves,
        "books_per_policy": "reference_per_policy" in job.reference_curves,
        "books_actual": booking.reserve == "actual",
    }


def _repeated(job: Job, has_share: bool) -> list[str]:
    """The columns that describe a row, and stand before its amounts."""
    columns = [*shared_terms(job), *(f"original_{name}" for name in job.converted)]
    columns += ["exchange_rate"] if job.converted else []
    columns += ["input_ceded_share"] if has_share else []
    columns += ["retention_shares"] if job.retention_by else []
    return columns + (["treaties", "ceded_share"] if job.treaties else [])
