"""`report.html`: one offline file. It holds sums only, so it does not grow with the book."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from .. import sql
from ..readers.portfolio.units import span
from ..readers.settings.results import BookingSettings, FMethodSettings
from ..store import dictionary, history, manifest
from ..store.columns import policy_columns, policy_rows, segment_names
from ..store.manifest import Manifest
from .summary import booked_as, in_currency, parts_of_booked, shows_reason, tally_of_checks

SECTIONS = (
    *("quarantine", "exclusions", "example", "gaps", "largest_gaps"),
    *("company", "interest", "mortality", "joint", "saxer", "zwinggi"),
    *("durations", "scenarios", "life_shocks", "treaties", "exchange_rates"),
    *("forecast", "model_point_errors"),
)
CHARTS = (
    "by_issue_year",
    "error_in_bound",
    "example_curve",
    "run_off",
    "yearly_flows",
    "curves",
    "scenarios",
    "forecast",
    "capital",
    "model_point_flows",
)
NEEDS = {
    **dict.fromkeys(["gaps", "largest_gaps"], "premium_gap"),
    **dict.fromkeys(["durations", "yearly_flows", "curves"], "cash_flows"),
    **{name: name for name in ("scenarios", "life_shocks", "treaties", "exchange_rates")},
    **{name: name for name in ("forecast", "capital", "exclusions")},
    **dict.fromkeys(["model_point_errors", "model_point_flows"], "model_points"),
}
"""The table, or the column of `summary`, that only some runs have."""
MOST_ROWS = 40


class Report:
    """What the page takes from a run's tables. `run` is the manifest before the checks."""

    def __init__(self, con: sql.Connection, run: Manifest) -> None:
        from . import charts  # only here, since `check` has no use for Matplotlib

        self.run, self.amounts = run, policy_columns(con).amounts
        has = {
            *con.table("summary").columns,
            *(name for (name,) in con.execute("show tables").fetchall()),
        }
        policies = policy_rows(con)
        queries = {
            name: sql.query(f"report/{name}", policies=policies)
            for name in (*SECTIONS, *CHARTS)
            if NEEDS.get(name, "summary") in has
        }
        self.sections = {n: sql.rows(con, queries[n]) if n in queries else [] for n in SECTIONS}
        for section, name in (("by_product", "replace(product, '_', ' ')"), ("by_basis", "basis")):
            self.sections[section] = sql.rows(con, sql.query("report/breakdown", name=name))
        self.charts = {}
        for name in (name for name in CHARTS if name in queries):
            data = con.execute(queries[name]).fetchnumpy()
            if len(next(iter(data.values()))):
                self.charts[name] = getattr(charts, name)(data)
        self.by, self.sections["segments"], self.sections["second_opinion"] = [], [], []
        if "segments" in has:
            self.by = segment_names(con.table("segments").columns)
            names = {"by": self.by, "amounts": self.amounts, "most": MOST_ROWS}
            self.sections["segments"] = sql.rows(con, sql.query("report/segments", **names))
        self.sections["history"] = [*run["history"], history.line(run)] if run["history"] else []
        if run["history"]:
            self.charts["history"] = charts.history(self.sections["history"])

    def add_second_opinion(self, con: sql.Connection) -> None:
        """Add the second opinion's largest differences, which are known only after the checks."""
        self.sections["second_opinion"] = sql.rows(con, sql.query("report/second_opinion"))

    def html(self, run: Manifest) -> str:
        booking = BookingSettings(**run["config"]["booking"])
        return template("report.html").render(
            run=run,
            totals=run["totals"],
            method=FMethodSettings(**run["config"]["f_method"]),
            reserves=dictionary.labels("reserves"),
            booked_as=booked_as(booking, "reserve_bonus" in run["totals"]),
            parts=parts_of_booked(booking, run["totals"]),
            currency=in_currency(run["config"]),
            span=span,
            label_of=dictionary.label,
            tally=tally_of_checks(run),
            failed=manifest.failed(run),
            accepted=manifest.accepted(run),
            shows_reason=shows_reason(run),
            by=self.by,
            most=MOST_ROWS,
            charts=self.charts,
            **self.sections,
        )


@cache
def template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update({"as": _formatted, "summed": _summed})
    return environment.get_template(name)


def _formatted(value: Any, form: str) -> str:
    return "–" if value is None else format(value, form)


def _summed(rows: Sequence[Mapping[str, Any]], names: Iterable[str]) -> dict[str, Any]:
    return {name: sum(row[name] or 0 for row in rows) for name in names}
