"""One policy's reserve, step by step from its stored terms."""

from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ... import sql
from ...actuarial.basis import Basis
from ...actuarial.contracts import Contracts
from ...actuarial.reserves import Valuation
from ...engine.contracts import read_contracts
from ...engine.conventions import conventions, describe, percent
from ...engine.job import Job
from ...readers.errors import InputError
from ...readers.portfolio.units import span
from ...store import dictionary
from ...store.columns import PolicyColumns
from ..stored_run import StoredRun
from .balance_sheet import ceded, converted
from .derivation import Derivation
from .layout import section
from .place import Place
from .present_values import present_values
from .projection import projected
from .surrender import surrender

Row = dict[str, Any]


def explain(run: StoredRun, policy_id: str) -> Iterator[str]:
    with TemporaryDirectory() as folder, sql.connect() as con:
        job = run.job(Path(folder))
        query = f"from {run.table('policy_reserves')} where policy_id = ? order by input_row"
        if not (policies := sql.rows(con, query, policy_id)):
            raise InputError(f"{run.folder}: no policy {policy_id!r}; give its id as in the input")
        for policy in policies:  # more than one only where a repeated id was quarantined
            yield f"Policy {policy_id} at {job.day}: {policy['status'].replace('_', ' ')}"
            yield from _input(run, job, policy)
            policy = {name: policy[name] for name in PolicyColumns.of(policy).ours}
            yield from converted(job, policy)
            if policy["status"] == "in_force":
                yield from _valuation(con, run, job, policy)
            elif policy["status"] == "given":
                booked = f"{policy['reserve_booked']:,.6f}, taken over unchecked"
                yield from section("Given reserve", ("booked", booked))
                yield from ceded(job, policy, {})
            else:
                yield from _not_valued(con, run, policy)


def _input(run: StoredRun, job: Job, policy: Row) -> list[str]:
    """The row as the run understood it, with its amounts in its own currency."""
    label, columns = policy["input_file"], PolicyColumns.of(policy)
    cells = {name: policy[name] for name in ("basis", *columns.terms)}
    cells |= {name: policy[f"original_{name}"] for name in job.converted}
    if job.has("ceded_share"):
        cells["ceded_share"] = policy["input_ceded_share"]
    cells |= {name: policy[name] for name in columns.carried}
    digest = run.inputs("portfolio")[label].name
    return section(
        f"Input: {label}, row {policy['input_row']} (SHA-256 {digest})",
        *((name, _shown(cell)) for name, cell in cells.items() if cell is not None),
    )


def _shown(cell: object) -> object:
    """An amount is stored with six places, and shown without the zeros that fill them."""
    if isinstance(cell, float):
        return f"{cell:.12g}"
    return f"{cell.normalize():f}" if isinstance(cell, Decimal) else cell


def _not_valued(con: sql.Connection, run: StoredRun, policy: Row) -> list[str]:
    if policy["status"] == "excluded":
        return ["", "The `filter` leaves it out, so it has no reserve."]
    if policy["status"] == "ended":
        return ["", f"It left the book on {policy['exit_date']}, so it has no reserve."]
    if policy["status"] != "quarantined":
        return [
            "",
            f"At a duration of {policy['duration']:.4f} years there is no cover, and no reserve.",
        ]
    query = f"from {run.table('quarantine')} where input_file = ? and input_row = ?"
    faults = sql.rows(con, query, policy["input_file"], policy["input_row"])
    return section("Set aside", *((fault["input_column"], _reason(fault)) for fault in faults))


def _reason(fault: Row) -> str:
    """The stored row has no value where a cell could not be read, so the cell is quoted."""
    return f"{fault['cell']!r} {fault['reason']}" if fault["cell"] else str(fault["reason"])


def _valuation(con: sql.Connection, run: StoredRun, job: Job, policy: Row) -> Iterator[str]:
    of_contract = f"where contract_id = {int(policy['contract_id'])}"
    con.execute(f"create or replace table contracts as from {run.table('contracts')} {of_contract}")
    contract, contracts = sql.rows(con, "from contracts")[0], read_contracts(con, job)
    place = Place(policy, int(contracts.term_months[0]), job.day, job.booking.due_today == "paid")
    t = place.t
    factors = sql.rows(
        con, f"from {run.table('reserve_factors')} {of_contract} and policy_year = {t}"
    )[0]
    basis, columns = job.bases[policy["basis"]], PolicyColumns.of(policy)
    yield from _terms(contract, contracts, basis)
    valuation = Valuation(contracts, basis.at(contract.get("interest")))
    yield from present_values(valuation, t)
    derivation = Derivation(policy, valuation, factors, job.booking, place)
    yield from derivation.reserves()
    yield from surrender(derivation)
    yield from derivation.booked()
    at_risk: dict[str, float] = {}
    if job.best_estimate:
        lines, at_risk = projected(con, job, job.best_estimate, derivation)
        yield from lines
    yield from ceded(job, policy, at_risk)
    yield from section(
        "Published amounts",
        *(
            (name, f"{policy[name]:>18,.6f}  {dictionary.amounts()[name].meaning}")
            for name in columns.amounts
            if policy[name] is not None
        ),
    )
    entries = sql.rows(
        con,
        f"select entry.*, columns(g.* exclude (group_id, duration)) "
        f"from {run.table('hyperbolas')} as entry join {run.table('group_reserves')} as g "
        f"using (group_id) {of_contract} and policy_year = {t} order by anniversary, share desc",
    )
    for entry in entries:
        yield from _group(entry)


def _terms(contract: Row, contracts: Contracts, basis: Basis) -> list[str]:
    lives = [
        (
            f"life {k}",
            f"entry age {contract[f'entry_age{life}']} on table {table} "
            f"({next(t.source for t in basis.tables.values() if t.name == table)})"
            + ("" if contract.get(f"alive{life}", True) else ", has died"),
        )
        for k, life in enumerate(("", "_2", "_3"), 1)
        if (table := contract[f"table{life}"])
    ]
    cover = "to the second death" if contract["last_survivor"] else "to the first death"
    cover = cover if contract.get("reversion") is None else "with a reversion to life 2"
    interest = percent(basis.interest)
    if contract.get("interest") is not None:
        interest = f"{percent(contract['interest'])}, its own, in place of the basis's {interest}"
    times = {"deferral": contracts.deferral_months[0], "guarantee": contracts.guarantee_months[0]}
    paying, annuity_frequency = contracts.premium_months[0], contracts.annuity_frequency[0]
    frequency = str(contract["frequency"])
    if annuity_frequency != contract["frequency"]:
        frequency += f" of the premium, and {annuity_frequency} of the annuity"
    return section(
        f"Contract {contract['contract_id']}: {contract['product']} on basis {contract['basis']}",
        *lives,
        ("term", span(contracts.term_months[0]) + (f", {cover}" if len(lives) > 1 else "")),
        (
            "premium term",
            {0: "none: made paid-up", 12: "a single premium"}.get(paying, span(paying)),
        ),
        ("pays", describe(basis.products[contract["product"]], contract.get("benefit_rate"))),
        *((name, span(months)) for name, months in times.items() if months),
        *(
            (name.replace("_", " "), f"{contract[name]:g}")
            for name in ("reversion", "extra_mortality")
            if contract.get(name)
        ),
        ("payments a year", frequency),
        ("interest", interest),
        ("mortality factor", f"{basis.mortality_factor:g}"),
        *conventions(basis).items(),
    )


def _group(entry: Row) -> list[str]:
    curve = f"{entry['c']:.9f} + {entry['w']:.9f}·t/(1 − {entry['r']:.9f}·t)"
    curve = curve.replace("+ -", "− ").replace("− -", "+ ")
    return section(
        f"F-method at anniversary {entry['anniversary']}: group {entry['group_id']}"
        + (", subtracted as the pure endowment of a compound curve" if entry["share"] < 0 else ""),
        ("zone", f"policy years {entry['zone_start']} to {entry['zone_end']}"),
        (
            "hyperbola",
            "none is sound; the exact value is carried"
            if entry["carried_exact"]
            else f"{curve} = {entry['approximate']:.9f} at t = {entry['duration']}",
        ),
        ("exact", f"{entry['exact']:.9f}; the zone is within ε = {entry['epsilon']:.2g} of it"),
        (
            "group",
            f"{entry['reserve_f']:,.2f}, proven to lie from {entry['reserve_f_lower']:,.2f} "
            f"to {entry['reserve_f_upper']:,.2f}; exactly {entry['reserve_exact']:,.2f}",
        ),
    )
