"""The command that prints one contract's premiums and values. It starts no Prefect."""

from argparse import Namespace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ..engine.conventions import conventions, describe, percent
from ..engine.job import Job
from ..flows.ingest import ingest_assumptions
from ..readers.errors import InputError
from ..readers.portfolio.units import span
from ..readers.settings.project import Project
from ..readers.settings.running import ComputeSettings
from ..report.summary import aligned
from ..report.workbook import write_sheets
from ..store.layout import new_file
from ..tasks.validate.data.settings_warnings import of_tables
from ..valuation.quote import Quote
from ..valuation.quote import quote as year_by_year
from .main import TERMS
from .output import say


def quote(arguments: Namespace) -> int:
    path = arguments.output
    if path and (
        path.suffix.lower() not in (".csv", ".xlsx") or path.exists() or not path.parent.is_dir()
    ):
        raise InputError(f"{path}: give a new .csv or .xlsx file in an existing folder")
    project = Project.open(arguments.config, arguments.date, with_portfolio=False)
    config = project.config.model_copy(update={"compute": ComputeSettings()})
    terms = {name: cell for name in TERMS if (cell := getattr(arguments, name)) is not None}
    if "basis" not in terms and "basis" in config.portfolio.defaults:
        terms["basis"] = str(config.portfolio.defaults["basis"])
    with TemporaryDirectory() as folder:
        job = ingest_assumptions(Path(folder), config, project.inputs)
        quoted = year_by_year(job, terms)
    for warning in of_tables([job.bases[quoted.contract["basis"]]]):
        say(f"Warning: {warning}", to_stderr=True)
    figures = dict(quoted.premiums)
    if quoted.present_profit is not None:
        figures["pv_profit"] = quoted.present_profit
    facts = [*_facts(quoted, terms, job), *figures.items()]
    facts = [(name.replace("_", " "), x) for name, x in facts]
    years = quoted.years.astype(object).where(quoted.years.notna(), None)
    if not path:
        shown = [(name, f"{x:,.2f}" if isinstance(x, float) else x) for name, x in facts]
        cells = years.map(_cell)
        for name in ("year", "age"):  # only the end of a short term has a fraction
            cells[name] = cells[name].str.removesuffix(".00")
        table = aligned([list(cells.columns), *cells.to_numpy().tolist()], left=0, indent="")
        say(*aligned(shown, left=2, indent=""), "", *table)
        return 0
    with new_file(path) as draft:
        if path.suffix.lower() == ".csv":
            quoted.years.assign(**figures).round(6).to_csv(draft, index=False)
        else:
            sheet = list(years.columns), years.to_numpy().tolist()
            write_sheets(draft, {"contract": (["term", "value"], facts), "years": sheet})
    say(f"Wrote {path}")
    return 0


def _facts(quoted: Quote, terms: dict[str, str], job: Job) -> list[tuple[str, Any]]:
    contract, contracts, basis = quoted.contract, quoted.valuation.contracts, quoted.valuation.basis
    facts = terms | {name: contract[name] for name in ("product", "basis")}
    times = {"term": contracts.term_months[0], "premium_term": contracts.premium_months[0]}
    facts |= {name: span(n) if n % 12 else str(n // 12) for name, n in times.items()}
    facts["pays"] = describe(job.products[contract["product"]], contract.get("benefit_rate"))
    facts |= {"issued": str(job.day), "interest": percent(basis.interest), **conventions(basis)}
    if "death" in quoted.years and contracts.in_months(basis)[0]:
        facts["the column death"] = "is the mean over the months of each year"
    return list(facts.items())


def _cell(value: object) -> str:
    return f"{value:z,.2f}" if isinstance(value, float) else "" if value is None else str(value)
