"""The table `entries`: each policy's accounts and sources of surplus, gross and ceded.

An item is named for its section and its line, as in `claims.deaths`. Sources are gains.
"""

from dataclasses import fields

import numpy as np

from ... import sql
from ...actuarial.accounts import Period, Stays
from ...actuarial.arrays import Floats
from ...actuarial.exposure import death_rates
from ...engine.job import Job
from ...readers.portfolio.columns import MONEY
from ...report.accounts_lines import ITEMS
from ...report.movement_lines import GROUPS
from .stays import (
    END,
    HORIZON,
    START,
    StayArrays,
    StayBatch,
    append_amounts,
    by_basis,
    moment,
    read_stays,
)
from .trace import TERMS, Movement


def make_entries(movement: Movement) -> None:
    """Fill `entries`, `exposure` and `unpriced`, once the movement has been traced."""
    con = movement.con
    con.execute(
        f"create table entries (number int, item {sql.enum(ITEMS)}, "
        "gross decimal(28, 6), ceded decimal(28, 6) default 0);"
        "create table exposure "
        "(number int, expected_deaths double, expected_strain double, strain double);"
        "create table unpriced (number int)"
    )
    for side, job in movement.sides():
        movement.open_stays(side)
        with sql.appending(con) as append:
            for batch in by_basis(con, job, read_stays(con, side)):
                _roll_forward(append, job, batch)
        products = (p for basis in job.bases.values() for p in basis.products.items())
        sql.build(
            con,
            "movement/given_premiums",
            None,
            stays=movement.stays(side, given=True),
            policies=f"{side}_policies",
            annuities=sorted({name for name, product in products if product.annuity}),
        )
    sql.build(
        con,
        "movement/entries",
        None,
        old=movement.with_shares("old"),
        new=movement.with_shares("new"),
        reinsured="reserve_ceded" in movement.measures,
        assumptions=list(GROUPS["Changed assumptions"]),
        terms=[
            f"original_{name}" if name in MONEY else name
            for name in TERMS
            if name not in ("bonus", "duration", "premium")
        ],
    )


def _roll_forward(append: sql.Append, job: Job, batch: StayBatch) -> None:
    basis, contracts, rows = batch
    stays = Stays(*(rows[field.name] for field in fields(Stays)))
    period = Period(contracts, basis, job.booked, stays, moment(rows, START), moment(rows, END))

    gross = _items(period, rows)
    sides = {"gross": gross} | ({"ceded": _ceded(period, rows, gross)} if job.treaties else {})
    amounts = {
        item: {side: items.get(item, 0 * stays.insured) for side, items in sides.items()}
        for item in sides.get("ceded", gross)
    }
    append_amounts(append, "entries", "item", rows["number"], amounts)
    if (unpriced := np.isnan(period.claim_due) & np.isnan(stays.paid)).any():
        append("unpriced", {"number": rows["number"][unpriced]})

    rates = np.sum(death_rates(contracts, basis, len(period.exact.t)), axis=0)
    strain = period.actual_net_strain()
    if rows["issued_and_bereaved"].any():
        strain += rows["net"] - period.policies.net_reserve(period.end.time)
    deaths, cost = period.expected_until(rates, moment(rows, HORIZON))
    exposure = {"expected_deaths": deaths, "expected_strain": cost}
    append("exposure", {"number": rows["number"], **exposure, "strain": strain})


def _items(period: Period, rows: StayArrays) -> dict[str, Floats]:
    accounts = period.accounts()
    on_exit = accounts.released - accounts.claim
    on_first_death = rows["issued_and_bereaved"] * (accounts.released - rows["unfloored"])
    return {
        "accounts.premiums": accounts.premiums,
        "accounts.investment_income": accounts.interest,
        "accounts.expenses": accounts.loadings,
        "claims.deaths": rows["died"] * accounts.claim,
        "claims.maturities": rows["matured"] * accounts.claim,
        "claims.surrenders": rows["surrendered"] * accounts.claim,
        "claims.annuities": accounts.annuities,
        "claims.survival_benefits": accounts.survival_benefits,
        "claims.other_exits": rows["left_otherwise"] * accounts.claim,
        "sources.mortality": accounts.expected_strain + rows["died"] * on_exit + on_first_death,
        "sources.surrenders": rows["surrendered"] * on_exit,
        "sources.maturities": rows["matured"] * on_exit,
        "sources.other_exits": rows["left_otherwise"] * on_exit,
        "sources.new_business": rows["from_issue"] * -accounts.set_up,
        "sources.taken_over": rows["taken_over"] * -accounts.set_up,
        "sources.quarantine": rows["set_aside"] * on_exit - rows["returned"] * accounts.set_up,
        "sources.premium_gap": accounts.premium_gap,
        "sources.interest_reserve": accounts.interest_reserve,
        "sources.timing": accounts.timing,
    }


def _ceded(period: Period, rows: StayArrays, gross: dict[str, Floats]) -> dict[str, Floats]:
    """The reinsurers' side. Their only expense is the commission that they pay."""
    ceded = {item: rows["original_share"] * amount for item, amount in gross.items()}
    commission = rows["commission_share"] * gross["accounts.premiums"]
    ceded["sources.expenses"] = ceded["accounts.expenses"] - commission
    ceded["accounts.expenses"] = commission
    if rows["risk_share"].any():
        premiums, recoveries = period.at_risk_premium()
        premiums, recoveries = (
            rows["risk_premium_share"] * premiums,
            rows["risk_share"] * recoveries,
        )
        ceded["accounts.premiums"] += premiums
        ceded["claims.deaths"] += recoveries
        ceded["sources.mortality"] += premiums - recoveries
    return ceded
