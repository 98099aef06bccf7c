"""The configuration file. Paths in it are relative to the file, and unknown keys are errors."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import date, datetime, timedelta
from typing import Any, Self

from pydantic import Field, field_validator

from ...actuarial.basis import HIGHEST_INTEREST, LOWEST_INTEREST
from ..errors import InputError, suggest
from ..files.names import fold
from ..warning_codes import codes
from .balance_sheet import MOST_TREATIES, CurrencySettings, TreatySettings
from .bases import BasisSettings, table_names, with_inherited_keys
from .best_estimate import (
    MOST_SCENARIOS,
    BestEstimateSettings,
    ModelPointSettings,
    RiskMarginSettings,
    ScenarioSettings,
    unknown_names,
)
from .changes import changed
from .common import are_distinct
from .curves import CurveSettings
from .faults import parse_settings, parse_toml
from .portfolio import ExitSettings, PortfolioSettings
from .products import Catalogue
from .results import (
    MOST_KNOWN_WARNINGS,
    MOST_SENSITIVITIES,
    BookingSettings,
    CheckSettings,
    FMethodSettings,
    OutputSettings,
    ReportSettings,
    SensitivitySettings,
)
from .running import ComputeSettings, LineageSettings
from .tables import TableSettings

MOST_CURVES = 100
DATE_RULES = {"today": 0, "last_month_end": 1, "last_quarter_end": 3, "last_year_end": 12}


class Config(Catalogue):
    valuation_date: str
    store: str = Field(default="store", min_length=1)
    portfolio: PortfolioSettings
    exits: ExitSettings = ExitSettings()
    tables: dict[str, TableSettings] = Field(min_length=1)
    bases: dict[str, BasisSettings] = Field(min_length=1)
    f_method: FMethodSettings = FMethodSettings()
    sensitivity: SensitivitySettings = SensitivitySettings()
    booking: BookingSettings = BookingSettings()
    currencies: CurrencySettings | None = None
    treaties: dict[str, TreatySettings] = Field(default_factory=dict, max_length=MOST_TREATIES)
    curves: dict[str, CurveSettings] = Field(default_factory=dict, max_length=MOST_CURVES)
    best_estimate: BestEstimateSettings | None = None
    scenarios: dict[str, ScenarioSettings] = Field(default_factory=dict, max_length=MOST_SCENARIOS)
    risk_margin: RiskMarginSettings | None = None
    model_points: ModelPointSettings | None = None
    checks: CheckSettings = CheckSettings()
    report: ReportSettings = ReportSettings()
    output: OutputSettings = OutputSettings()
    compute: ComputeSettings = ComputeSettings()
    lineage: LineageSettings = LineageSettings()

    @field_validator("valuation_date", mode="before")
    @classmethod
    def _date_or_rule(cls, value: object) -> str:
        day = resolve_date(str(value), date.today())
        return str(value if value in list(DATE_RULES) else day)

    @field_validator("bases", mode="before")
    @classmethod
    def _inherited(cls, given: object) -> object:
        return with_inherited_keys(given) if isinstance(given, dict) else given

    def on(self, given: str | None, today: date) -> Self:
        """This configuration on a fixed date: the `given` one, or else its own."""
        day = resolve_date(given or self.valuation_date, today)
        return self.model_copy(update={"valuation_date": str(day)})

    @property
    def day(self) -> date:
        """The valuation date, once `on` has fixed it."""
        return date.fromisoformat(self.valuation_date)


def resolve_date(text: str, today: date) -> date:
    """A date, or the one that a rule such as `last_month_end` gives before `today`."""
    if text in DATE_RULES:
        if not (months := DATE_RULES[text]):
            return today
        return today.replace(month=today.month - (today.month - 1) % months, day=1) - timedelta(1)
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        moment = datetime.min
    if not 1800 <= moment.year <= 2500:
        raise InputError(
            f"{text!r} is not a valuation date; write it as 2025-12-31, "
            f"or use one of: {', '.join(DATE_RULES)}"
        )
    return moment.date()


def parse_config(data: bytes, label: str, changes: Mapping[str, Any] | None = None) -> Config:
    """The settings in a file's `data`, with any of them `changed`."""
    given, text = parse_toml(data, label)
    if changes:
        given, label, text = changed(given, changes), f"{label} as changed", ""
    config = parse_settings(Config, given, label, text)
    if contradictions := list(_contradictions(config)):
        raise InputError(*(f"{label}, {fault}" for fault in contradictions))
    return _with_share_column(_with_what_a_margin_needs(config))


def _with_what_a_margin_needs(config: Config) -> Config:
    """A risk margin is built on the life shocks and the forecast."""
    if not (config.risk_margin and (given := config.best_estimate)):
        return config
    needed = {"life_shocks": given.life_shocks or True, "forecast": True}
    return config.model_copy(update={"best_estimate": given.model_copy(update=needed)})


def _with_share_column(config: Config) -> Config:
    """A treaty's `share` names the column `ceded_share`, unless `columns` or `defaults` does."""
    shares, portfolio = [t.share for t in config.treaties.values() if t.share], config.portfolio
    if not shares or "ceded_share" in portfolio.optional_columns:
        return config
    named = portfolio.model_copy(update={"columns": portfolio.columns | {"ceded_share": shares[0]}})
    return config.model_copy(update={"portfolio": named})


def _contradictions(config: Config) -> Iterator[str]:
    """Checked only for a file, so that a stored run still opens after a rule is added."""
    yield from _list_faults(config)
    yield from _look_alikes("bases", config.bases)
    for name, basis in config.bases.items():
        if isinstance(basis.table, dict):
            yield from _look_alikes(f"bases.{name}.table", basis.table)
        for table in table_names(basis.table):
            if table not in config.tables:
                yield f"bases.{name}.table: no table {table!r}; {suggest(table, config.tables)}"
        for shift in config.sensitivity.interest_shifts or ():
            if not LOWEST_INTEREST <= round(basis.interest + shift, 10) <= HIGHEST_INTEREST:
                yield (
                    f"sensitivity.interest_shifts: {shift:g} takes the interest of {name} outside "
                    f"{LOWEST_INTEREST} to {HIGHEST_INTEREST}; use a smaller shift"
                )
        tariff = config.bases.get(basis.priced_on or name)
        if tariff is None:
            remedy = suggest(str(basis.priced_on), config.bases)
            yield f"bases.{name}.priced_on: no basis {basis.priced_on!r}; {remedy}"
        elif basis.priced_on and tariff.priced_on:
            yield (
                f"bases.{name}.priced_on: {basis.priced_on!r} is itself priced on a basis; "
                "name the one that set the premiums"
            )
    if config.best_estimate:
        known = config.curves, config.tables, config.bases, config.all_products
        yield from unknown_names(config.best_estimate, *known)
    else:
        for key in ("scenarios", "risk_margin", "model_points"):
            if getattr(config, key):
                yield f"{key}: this needs a best estimate, and there is none; add [best_estimate]"
    if config.risk_margin and (curve := config.risk_margin.curve) not in (None, *config.curves):
        yield f"risk_margin.curve: no curve {curve!r}; {suggest(str(curve), config.curves)}"
    has_expenses = any(basis.expenses for basis in config.bases.values())
    if config.booking.reserve in ("zillmer", "gross") and not has_expenses:
        yield f"booking.reserve: a {config.booking.reserve} reserve needs `expenses` on a basis"
    if config.booking.running_costs and not has_expenses:
        yield "booking.running_costs: no basis has running costs; set `expenses` on a basis"
    if "currency" in config.portfolio.optional_columns and not config.currencies:
        yield "portfolio: the column `currency` needs rates of exchange; add [currencies]"
    yield from _treaty_faults(config)
    if config.lineage.may_hold_a_secret:
        yield (
            "lineage.url: a user's name or password before @, or a token after ?, would be stored "
            "with every run; remove that part, and put the server's key in the environment "
            "variable OPENLINEAGE_API_KEY"
        )


def _treaty_faults(config: Config) -> Iterator[str]:
    portfolio = config.portfolio
    shares = [treaty.share for treaty in config.treaties.values() if treaty.share]
    header = portfolio.columns.get("ceded_share") or next(iter(shares), "")
    if "ceded_share" in portfolio.optional_columns and not shares:
        yield (
            'portfolio: no treaty uses `ceded_share`; set `share = "ceded_share"` on the treaty '
            "that it is for"
        )
    lives = [treaty.retention_by for treaty in config.treaties.values() if treaty.retention_by]
    for name, treaty in config.treaties.items():
        if treaty.retention_by and fold(treaty.retention_by) != fold(lives[0]):
            yield (
                f"treaties.{name}.retention_by: a portfolio has one column of lives, which is "
                f"{lives[0]!r}; name that"
            )
        if not re.fullmatch(r"[^,\x00-\x1f]{1,100}", name):
            yield f"treaties: the name {name!r:.100} is empty, too long or has a comma; rename it"
        if treaty.share not in (None, "ceded_share", header):
            yield (
                f"treaties.{name}.share: a portfolio has one column of ceded shares, which is "
                f"{header!r}; name that"
            )
        yield from unknown_covers(name, treaty, "basis", config.bases, portfolio)


def unknown_covers(
    name: str,
    treaty: TreatySettings,
    column: str,
    known: Collection[str],
    portfolio: PortfolioSettings,
) -> Iterator[str]:
    """The products or bases that a treaty `covers`, and that no row could have."""
    codes = {*map(fold, known), *map(fold, portfolio.values.get(column, ()))}
    for code in treaty.covers.get(column, ()):
        if fold(code) not in codes:
            yield f"treaties.{name}.covers: no {column} {code!r:.100}; {suggest(code, known)}"


def _list_faults(config: Config) -> Iterator[str]:
    known_warnings, shifts = config.checks.known_warnings, config.sensitivity.interest_shifts or ()
    for key, entries, most in (
        ("sensitivity.interest", config.sensitivity.interest or (), MOST_SENSITIVITIES),
        ("sensitivity.interest_shifts", shifts, MOST_SENSITIVITIES),
        ("sensitivity.mortality", config.sensitivity.mortality, MOST_SENSITIVITIES),
        ("checks.known_warnings", known_warnings, MOST_KNOWN_WARNINGS),
    ):
        if len(entries) > most:
            yield f"{key}: {len(entries):,} entries are beyond the limit of {most:,}; list fewer"
    if len(known_warnings) <= MOST_KNOWN_WARNINGS:
        for code in dict.fromkeys(code[:100] for code in known_warnings if code not in codes()):
            remedy = f"remove it, or {suggest(code, codes())}"
            yield f"checks.known_warnings: no warning has the code {code!r}; {remedy}"


def _look_alikes(key: str, names: Iterable[str]) -> Iterator[str]:
    if not are_distinct(names):
        yield f"{key}: a name is empty, or two differ only in case or spacing; rename one"
