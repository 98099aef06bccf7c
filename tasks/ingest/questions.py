"""A job's open questions: those that its readers have noted, and the assumptions that it lacks.

An assumption has no default once it matters to a policy in force. Each question shows the setting
that settles it.
"""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

from ... import sql
from ...actuarial.basis import Basis
from ...engine.assumptions import BestEstimateAssumptions
from ...engine.job import Job
from ...engine.lookups import load_bases, tables_of
from ...engine.partitions import of_all_partitions
from ...readers.portfolio.other_columns import question_on
from ...readers.questions import as_toml, questions_in
from ...readers.settings.config import unknown_covers

NEW_MARGIN_RULES = date(2027, 1, 30)
"""Regulation (EU) 2026/269 applies from this day."""
Kind = Mapping[str, Any]
"""A row of `ingest/kinds_in_force`."""


def open_questions(job: Job) -> list[str]:
    """All of them, once the job's partitions have been checked."""
    with job.space.connect() as con:
        classes = of_all_partitions(job, "policy_classes")
        con.execute(f"create view policy_classes as from {classes}")
        load_bases(con, job)
        kinds = sql.rows(con, sql.query("ingest/kinds_in_force", in_months=job.in_months))
        of_policies = [*_of_rows(con, job), *_of_table_ends(con, job)]
    questions = [*of_files(job), *_of_columns(job), *of_policies]
    if job.booking.due_today is None and (rows := sum(kind["issued_today"] for kind in kinds)):
        questions.append(
            f"booking.due_today: {'1 row was' if rows == 1 else f'{rows:,} rows were'} issued on "
            "the valuation date, and the reserve depends on whether that day's premiums have come "
            'in; set `due_today = "paid"` under [booking] if they have, or else "unpaid"'
        )
    for kind in kinds:
        questions += _of_basis(job, kind)
        if job.best_estimate:
            questions += _of_best_estimate(job, job.best_estimate, kind)
    return list(dict.fromkeys(questions))


def of_files(job: Job) -> list[str]:
    """Those that need no look at the policies. Any partitions that have been read count too."""
    questions = [f"table {n}: {q}" for n, x in job.table_notes.items() for q in questions_in(x)]
    if job.best_estimate:
        questions += _of_curves(job.best_estimate)
        questions += _of_risk_margin(job.best_estimate, job.day)
    readings = [reading for _, reading in job.partitions]
    questions += [question for reading in readings for question in reading.questions]
    if unaccounted := {h: x for reading in readings for h, x in reading.unaccounted.items()}:
        given = {name for reading in readings for name in reading.headers}
        questions.append(
            question_on(job.portfolio.source, unaccounted, given, job.portfolio.ignore)
        )
    return questions


def _of_curves(assumptions: BestEstimateAssumptions) -> Iterator[str]:
    for name, notes in assumptions.curve_notes.items():
        yield from (f"curve {name}: {question}" for question in questions_in(notes))
        if (kind := notes.get("kind")) in ("real", "inflation"):
            yield (
                f"curve {name}: its file says that it holds {kind} rates, but the cash flows are "
                "nominal; give a curve of nominal spot rates"
            )


def _of_risk_margin(assumptions: BestEstimateAssumptions, day: date) -> Iterator[str]:
    if not (margin := assumptions.risk_margin):
        return
    if day >= NEW_MARGIN_RULES and "cost" not in margin.model_fields_set:
        yield (
            f"risk_margin.cost: the EU's rule changes on {NEW_MARGIN_RULES}, so there is no "
            "default from then on; under [risk_margin] set `cost = 0.0475`, `taper = 0.96` and "
            "`floor = 0.5` for the new rule, or `cost = 0.06` for the earlier one"
        )
    name = assumptions.margin_curve
    adjusted = assumptions.curve_notes.get(name, {}).get("kind") == "with volatility adjustment"
    if adjusted and margin.curve is None:
        yield (
            f"risk_margin.curve: the curve {name} has a volatility adjustment, but a risk margin "
            "is usually discounted without one; name the basic curve as `curve` under "
            f"[risk_margin], or set `curve = {as_toml(name)}` there if this one is meant"
        )


def _of_columns(job: Job) -> Iterator[str]:
    named: dict[str, set[str]] = {}
    for _, reading in job.partitions:
        for column, codes in reading.currencies.items():
            named.setdefault(column, set()).update(codes)
    for column, currencies in named.items():
        if len(currencies) > 1:
            yield (
                f"{job.portfolio.source}, column {column}: the amounts are in several currencies "
                f"({', '.join(sorted(currencies)[:6])}); give each row's in a column `currency`, "
                "and add [currencies] with `reporting` and `rates`, or keep one with a `filter`. "
                'If they have been converted already, set `carry = ["currency"]` under [portfolio]'
            )
    if len(job.exchange_rates) > 1 and not job.has("currency"):
        yield (
            "currencies.rates: nothing would be converted; name the column under the portfolio's "
            '`columns`, as in `currency = "Currency"`'
        )
    if not job.has("given_reserve"):  # a row with one may have any product
        for name, treaty in job.treaties.items():
            yield from unknown_covers(name, treaty, "product", job.products, job.portfolio)
    if job.booking.reserve == "actual" and not job.has("premium"):
        yield "booking.reserve: the actual reserve needs a column `premium`; map it in `columns`"


def _of_rows(con: sql.Connection, job: Job) -> Iterator[str]:
    settled = "0" in job.portfolio.values.get("given_reserve", {})
    query = "select sum(known_and_given_as_zero) from policy_classes where status = 'given'"
    if job.has("given_reserve") and not settled and (zeros := sql.one(con, query)):
        yield (
            f"{job.portfolio.source}, column given_reserve: {zeros:,} rows of products that could "
            'be valued have a given reserve of 0; set `values.given_reserve = { "0" = "" }` under '
            '[portfolio] to have their reserves computed, or "0" = "0" to book them at 0'
        )


def _of_table_ends(con: sql.Connection, job: Job) -> Iterator[str]:
    abrupt = {table.name: table for table in tables_of(job) if table.abrupt_end is not None}
    if not abrupt:
        return
    reached = con.execute(
        "select name, sum(input_rows) from policy_classes, "
        "unnest(list_distinct(abrupt_tables)) as reached (name) "
        "where status = 'in_force' group by all order by all"
    )
    for name, rows in reached.fetchall():
        yield (
            f"table {name}: ends abruptly at age {abrupt[name].abrupt_end}, where all who are "
            f"left would die, and the cover of {rows:,} of the rows reaches that age; use a longer "
            f"table or, if that end is meant, set its `last_age = {abrupt[name].last_age}`"
        )


def _of_basis(job: Job, kind: Kind) -> Iterator[str]:
    name = kind["basis"]
    basis, place = job.bases[name], f"bases.{name}"
    for on, whose in ((basis, "its"), (basis.priced_on, "its pricing basis's")):
        loads = on.expenses if on else None
        if kind["outlasts_premiums"] and loads and loads.gamma and loads.gamma_paid_up is None:
            yield (
                f"{place}: has policies with years without premiums, and {whose} `expenses` do not "
                f"say what those years cost; add `gamma_paid_up = {loads.gamma:g}` to them if "
                "that is as much as `gamma`, or another share of the sum insured, or 0"
            )
    if _is_loaded(basis.priced_on) and not basis.expenses:
        yield (
            f"{place}: has no `expenses`, though the basis that it is priced on has, so its gross "
            "reserves would take the loadings as profit; set its own, as in "
            "`expenses = { beta = 0.03 }`, or `expenses = {}` if there are none"
        )
    tariff = basis.tariff or basis
    if tariff.surrender_spread and kind["can_be_surrendered"]:
        if basis.deduction is None:
            yield (
                f"{place}: `surrender_spread` is for surrender values, and this basis has none; "
                "set `surrender_deduction`, to 0 if nothing is deducted, or remove the spread"
            )
        if not (tariff.expenses and tariff.expenses.zillmer):
            whose = "its pricing basis's" if basis.priced_on else "its"
            yield (
                f"{place}: `surrender_spread` spreads the acquisition costs `zillmer`, and {whose} "
                "`expenses` have none, so a surrender would bear no such costs; set `zillmer` "
                "to the part of `alpha` that it bears, or remove the spread"
            )
    floored = job.booking.floor == "surrender_value"
    if floored and kind["can_be_surrendered"] and basis.deduction is None:
        yield (
            f"{place}: `floor` under [booking] needs surrender values, and this basis has none; "
            f"set `surrender_deduction`, or `surrender = false` on its product {kind['product']}"
        )


def _of_best_estimate(job: Job, assumptions: BestEstimateAssumptions, kind: Kind) -> Iterator[str]:
    name, product = kind["basis"], kind["product"]
    basis, sections = job.bases[name], assumptions.settings.sections_for(name, product)
    if _is_loaded(basis.priced_on or basis) and all(s.expenses is None for s in sections):
        yield (
            "best_estimate.expenses: the computed premiums are loaded for expenses, and "
            "the best estimate would take the loadings as profit; set what you expect under "
            "[best_estimate], as in `expenses = { per_policy = 60, premium = 0.02 }`, or "
            "`expenses = {}` for none"
        )
    saves = job.products[product].saves and kind["can_be_surrendered"]
    lapses = any(assumptions.settings.assumed(name, product).get("lapse", ()))
    lapses |= any(scenario.mass_lapse for scenario in assumptions.scenario_settings.values())
    if (saves or kind["can_be_surrendered_for_life"]) and lapses and basis.deduction is None:
        yield (
            f"bases.{name}: has policies that build up savings and may lapse, and does not say "
            "what a lapse is paid; set `surrender_deduction = 0.05` on it for the reserve less 5%, "
            "or 0 for all of it. With `surrender = false` on their product, they never lapse"
        )


def _is_loaded(basis: Basis | None) -> bool:
    return bool(basis and basis.expenses and basis.expenses.load_the_premium)
