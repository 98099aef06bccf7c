"""Valuing a DataFrame through a run's own tasks, without Prefect and without a store."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Literal

import pandas as pd

from ..actuarial.basis import Basis
from ..actuarial.mortality import MortalityTable
from ..engine.assumptions import BestEstimateAssumptions
from ..engine.job import Job
from ..engine.lookups import is_generational
from ..engine.progress import log
from ..engine.workspace import Workspace
from ..flows.ingest import ingest_portfolio
from ..readers.errors import InputError
from ..readers.settings.best_estimate import BestEstimateSettings, unknown_names
from ..readers.settings.config import resolve_date
from ..readers.settings.curves import CurveSettings
from ..readers.settings.faults import parse_settings
from ..readers.settings.portfolio import PortfolioSettings
from ..readers.settings.products import Catalogue
from ..readers.settings.results import BookingSettings
from ..tasks.ingest.assumptions import by_name, read_curve
from ..tasks.validate.data.settings_warnings import of_readers, of_tables
from .frames import LABEL, value_rows, write_portfolio


def value_policies(
    policies: pd.DataFrame,
    basis: Basis | Mapping[str, Basis],
    valuation_date: date | str | None = None,
    due_today: Literal["unpaid", "paid"] | None = None,
    products: Mapping[str, Mapping[str, Any]] | None = None,
    best_estimate: Mapping[str, Any] | None = None,
    curves: Mapping[str, Mapping[str, Any]] | None = None,
    tables: Mapping[str, MortalityTable] | None = None,
    booking: Mapping[str, Any] | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """The table `policy_reserves` for a portfolio, with the same index and amounts as floats.

    Give several bases by name if the frame has a `basis` column. The date may be left out if
    every policy has a `duration`. `products`, `best_estimate`, `curves` and `booking` are those
    sections of a configuration, `tables` what the best estimate names, and `settings` the keys of
    `[portfolio]`. Without `booking`, the booked reserve is the net one with any bonus.
    Bad rows and open questions raise `InputError`, which counts rows from 1. Warnings are logged.
    No gate is run.
    """
    bases = {"main": basis} if isinstance(basis, Basis) else dict(sorted(basis.items()))
    if products:
        known = parse_settings(Catalogue, {"products": products}, "settings").all_products
        bases = {name: replace(on, products=known) for name, on in bases.items()}
    portfolio = parse_settings(PortfolioSettings, {**settings, "path": "policies"}, "settings")
    if portfolio.control:
        raise InputError("settings, control: only a run checks the data; remove it")
    booked = parse_settings(BookingSettings, {"due_today": due_today, **(booking or {})}, "booking")
    if due_today and booked.due_today != due_today:
        raise InputError("booking, due_today: contradicts the argument `due_today`; give only one")
    if isinstance(basis, Basis):  # whatever the frame calls it
        portfolio = portfolio.model_copy(update={"columns": {**portfolio.columns, "basis": ""}})
    with TemporaryDirectory() as folder:
        path = write_portfolio(policies, Path(folder))
        day = resolve_date(str(valuation_date or "today"), date.today())
        job = Job(Workspace(Path(folder)), day, [(LABEL, path)], portfolio, bases, booking=booked)
        _refuse_impossible_booking(job)
        if best_estimate is not None:
            job = replace(
                job,
                best_estimate=_assumptions(
                    job, best_estimate, curves or {}, tables or {}, valuation_date is not None
                ),
            )
        job = ingest_portfolio(job)
        ((_, reading),) = job.partitions
        dated = any(name.startswith(("issue_date", "birth_date")) for name in reading.headers)
        dated |= any(is_generational(on, job) for on in bases.values())
        if dated and valuation_date is None:
            raise InputError("policies: dates and generational tables need a `valuation_date`")
        for warning in (*of_tables(bases.values(), (tables or {}).values()), *of_readers(job)):
            log.warning("%s", warning)
        results = value_rows(job, policies.index)
    return results.drop(columns=["input_file", "input_row", "contract_id"])


def _refuse_impossible_booking(job: Job) -> None:
    reserve = job.booking.reserve
    if reserve not in (*job.reserve_kinds, "actual"):
        raise InputError(f"booking, reserve: the {reserve} reserve needs `expenses` on a basis")
    if job.booking.running_costs and not job.expenses:
        raise InputError("booking, running_costs: no basis has running costs; set its `expenses`")
    for column in filter(job.has, ("currency", "ceded_share")):
        raise InputError(
            f"settings, {column}: currencies and treaties belong to a project; use `preview`"
        )


def _assumptions(
    job: Job,
    section: Mapping[str, Any],
    curves: Mapping[str, Any],
    tables: Mapping[str, MortalityTable],
    dated: bool,
) -> BestEstimateAssumptions:
    settings = parse_settings(BestEstimateSettings, dict(section), "best_estimate")
    if faults := list(unknown_names(settings, curves, tables, job.bases, job.products)):
        raise InputError(*faults)
    for key in ("life_shocks", "forecast"):
        if getattr(settings, key):
            raise InputError(
                f"best_estimate.{key}: its figures are totals, which only a run gives; remove it"
            )
    given = {
        name: parse_settings(CurveSettings, dict(curve), f"curves.{name}")
        for name, curve in curves.items()
    }
    files = {source: Path(source) for curve in given.values() for source in curve.sources()}
    read, notes = by_name(given, read_curve.map(given, files, job.day if dated else None, given))
    return BestEstimateAssumptions(settings, read, tables, curve_notes=notes)
