"""What the treaties take of one row."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from operator import add
from typing import NamedTuple

from .amounts import Figure, basis_of, premiums_of
from .payments import values
from .policy import Policy, RowValues, Settings, policies
from .raw_values import CODES, is_kept
from .totals import Total

Flows = Mapping[str, Sequence[float]]


class Cession(NamedTuple):
    """One treaty that covers a row, with the share that it takes."""

    name: str
    share: float
    commission: float
    risk_premium: float | None


def cessions(
    row: RowValues,
    issued: date | None,
    pays_on_death: bool,
    cells: Iterator[str | None],
    config: Settings,
) -> list[Cession]:
    """`cells` are the row's raw values for each treaty's `covers`, in their order.

    The settings have the row's `retention_shares`, if its life has other policies.
    """
    whole = left = row.get("sum_insured") or 1e-9
    taken = []
    for name, treaty in config["treaties"].items():
        matches = [
            is_kept(next(cells), kept)
            or (key.startswith(CODES) and row.get(key) is not None and is_kept(row[key], kept))
            for key, kept in treaty["covers"].items()
        ]
        if first := treaty["issued_from"]:
            matches.append(issued is not None and issued >= first)
        if last := treaty["issued_to"]:
            matches.append(issued is not None and issued <= last)
        if all(matches) and (pays_on_death or treaty["risk_premium"] is None):
            quota = (row.get("ceded_share") or 0) if treaty["share"] else treaty["quota"] or 1
            of_life = config.get("retention_shares", {}).get(name, 1)
            above = left - of_life * (treaty["retention"] or 0)
            layer = min(above, of_life * treaty["capacity"]) if treaty["capacity"] else above
            ceded = quota * layer * (above >= 1e-12 * whole)
            terms = treaty["commission"] or 0, treaty["risk_premium"]
            taken.append(Cession(name, ceded / whole, *terms))
            left -= ceded
    return taken


def on_original_terms(ceded: Sequence[Cession]) -> float:
    return sum(cession.share for cession in ceded if cession.risk_premium is None)


def sums_at_risk(policy: Policy, first: int) -> list[float]:
    """By policy year from the `first`, the death benefit less the net reserve at the year's end."""
    premiums, at_risk = premiums_of(policy), [0.0] * first
    for t in range(first, policy.last_anniversary):
        end = values(policy, t + 1, basis_of(policy))
        reserve = end.benefits + premiums.refunded * end.refunds - premiums.net * end.premiums
        death, _ = policy.contract.by_year[t].mean_claim
        at_risk.append(policy.amount * max(0, death - reserve))
    return at_risk


def ceded_flows(flows: Flows, ceded: Sequence[Cession]) -> dict[str, Sequence[float]]:
    """The reinsurers' flows, under the names of the gross ones. They bear no expenses."""
    share, commission = on_original_terms(ceded), sum(c.share * c.commission for c in ceded)
    at_risk = sum(c.share for c in ceded if c.risk_premium is not None)
    charged = sum(c.share * (c.risk_premium or 0) for c in ceded)

    def times(factor: float, name: str) -> list[float]:
        return [factor * flow for flow in flows[name]]

    return {
        "premiums": list(map(add, times(share, "premiums"), times(charged, "risk_premiums"))),
        "survival_benefits": times(share, "survival_benefits"),
        "death_benefits": list(
            map(add, times(share, "death_benefits"), times(at_risk, "recoveries"))
        ),
        "surrenders": times(share, "surrenders"),
        "commissions": times(commission, "premiums"),
        "expenses": [],
    }


def ceded_amounts(
    row: RowValues,
    ceded: Sequence[Cession],
    gross: Mapping[str, Figure],
    estimates: Mapping[str, float],
) -> tuple[dict[str, Figure], list[Total]]:
    """The row's ceded and retained amounts, and its share of the table `treaties`.

    `estimates` has each treaty's ceded best estimate, if there is a best estimate.
    """
    booked, count = gross["reserve_booked"], policies(row)
    by_treaty = {
        "reserve": {c.name: on_original_terms([c]) * (booked.value or 0) for c in ceded},
        "best_estimate": estimates,
    }
    figures, totals = dict[str, Figure](), list[Total]()
    for name, whole in (("reserve", booked), ("best_estimate", gross.get("best_estimate"))):
        if whole:
            taken, allowed = sum(by_treaty[name].values()), 2 * whole.allowed
            allowed *= max([1, *(c.risk_premium or 0 for c in ceded)])
            figures[f"{name}_ceded"] = Figure(taken, allowed)
            figures[f"{name}_retained"] = Figure((whole.value or 0) - taken, 2 * allowed)

    insured = (row.get("sum_insured") or 0) * count
    for name, share, *_ in (cession for cession in ceded if cession.share > 0):
        slack = 1e-6 * (1 + count) + 1e-12 * insured
        columns = {
            "input_rows": Figure(1),
            "policies": Figure(count * (not row.get("rider"))),
            "sum_insured": Figure(insured, slack),
            "sum_ceded": Figure(share * insured, slack),
            **{n: gross[n] for n in ("reserve_booked", "best_estimate") if n in gross},
            **figures,
        }
        for measure, amounts in by_treaty.items():
            if whole := figures.get(f"{measure}_ceded"):
                columns[f"{measure}_ceded"] = Figure(amounts.get(name, 0), whole.allowed)
        totals += [("treaties", column, name, figure) for column, figure in columns.items()]
    return figures, totals
