"""The configuration file. Paths in it are relative to the file, and unknown keys are errors."""

import re
import tomllib
from collections.abc import Iterable, Iterator
from datetime import date, datetime, timedelta
from typing import Annotated, Any, Literal, Self, TypeVar, get_args

from pydantic import AfterValidator, BaseModel, Field, ValidationError, field_validator
from pydantic_core import ErrorDetails

from ..actuarial.basis import Expenses, check_interest
from .errors import InputError, suggest
from .names import fold
from .portfolio_columns import COLUMNS
from .table_settings import FileSettings, Settings, TableSettings
from .text import decode

Interest = Annotated[float, AfterValidator(check_interest)]
S = TypeVar("S", bound=Settings)
DATE_RULES = {"today": 0, "last_month_end": 1, "last_quarter_end": 3, "last_year_end": 12}
TIGHTEST_TOLERANCE = 1e-9


class PortfolioSettings(FileSettings):
    path: str = Field(min_length=1)
    columns: dict[str, str] = Field(default_factory=dict)
    values: dict[str, dict[str, str]] = Field(default_factory=dict)
    defaults: dict[str, str | bool | int | float | date] = Field(default_factory=dict)
    on_invalid: Literal["fail", "quarantine"] = "fail"
    age_rule: Literal["last_birthday", "nearest_birthday"] = "last_birthday"
    date_format: str | None = None

    @field_validator("columns", "values", "defaults")
    @classmethod
    def _our_names(cls, given: dict[str, Any], info: Any) -> dict[str, Any]:
        known = [name for name in COLUMNS if name != "policy_id" or info.field_name == "columns"]
        for name in given:
            if name not in known:
                raise ValueError(
                    f"{name!r} is no column that can stand here; {suggest(name, known)}"
                )
        return given


class ExpenseSettings(Settings):
    alpha: float = 0.0
    zillmer: float = 0.0
    beta: float = 0.0
    gamma: float = 0.0
    gamma_paid_up: float = 0.0
    max_alpha_term: int | None = None

    def model_post_init(self, _: object) -> None:
        Expenses(**dict(self))


class BasisSettings(Settings):
    table: str | dict[str, str] = Field(min_length=1)
    interest: Interest
    mortality_factor: float = Field(default=1.0, gt=0, le=10)
    expenses: ExpenseSettings | None = None
    surrender_deduction: float | None = Field(default=None, ge=0, lt=1)
    fractional: Literal["uniform_deaths", "woolhouse"] = "uniform_deaths"
    death_benefit: Literal["end_of_year", "immediate"] = "end_of_year"

    @property
    def table_names(self) -> list[str]:
        return [self.table] if isinstance(self.table, str) else list(self.table.values())


class FMethodSettings(Settings):
    mode: Literal["certified", "classic"] = "certified"
    tolerance: float | None = Field(default=None, lt=1)
    zones: Literal["paper", "none"] = "paper"

    @field_validator("tolerance")
    @classmethod
    def _attainable(cls, tolerance: float | None) -> float | None:
        if tolerance is not None and tolerance < TIGHTEST_TOLERANCE:
            raise ValueError(
                f"a tolerance of {tolerance:g} cannot be met, since rounding alone is larger; "
                f"use {TIGHTEST_TOLERANCE:g} or more"
            )
        return tolerance

    @property
    def allowed(self) -> float:
        return self.tolerance or (1e-4 if self.mode == "certified" else 0.02)


class SensitivitySettings(Settings):
    """What is left out is set around each basis's own rate."""

    interest_anchors: tuple[Interest, Interest] | None = None
    interest: tuple[Interest, ...] | None = None
    mortality: tuple[Annotated[float, Field(gt=-1, le=4)], ...] = (-0.1, 0.1)

    @field_validator("interest_anchors")
    @classmethod
    def _rising(cls, anchors: tuple[float, float] | None) -> tuple[float, float] | None:
        if anchors and anchors[0] >= anchors[1]:
            raise ValueError("give two different rates, the lower one first")
        return anchors


class BookingSettings(Settings):
    reserve: Literal["net", "zillmer", "gross", "fpt"] = "net"
    floor: Literal["none", "zero", "surrender_value"] = "none"


class ComputeSettings(Settings):
    """How a run is computed. None of it changes a figure."""

    threads: int | None = Field(default=None, ge=1, le=1024)
    memory_limit: str = "2GB"
    dask_scheduler: str | None = None

    @field_validator("memory_limit")
    @classmethod
    def _size(cls, limit: str) -> str:
        if not re.fullmatch(r"\d+(\.\d+)? ?[MGT]i?B", limit):
            raise ValueError('write a size such as "500MB" or "8GB"')
        return limit


class LineageSettings(Settings):
    url: str | None = Field(default=None, pattern=r"^https?://")
    namespace: str = "lifereserve"


class Config(Settings):
    valuation_date: str
    store: str = Field(default="store", min_length=1)
    portfolio: PortfolioSettings
    tables: dict[str, TableSettings] = Field(min_length=1)
    bases: dict[str, BasisSettings] = Field(min_length=1)
    f_method: FMethodSettings = FMethodSettings()
    sensitivity: SensitivitySettings = SensitivitySettings()
    booking: BookingSettings = BookingSettings()
    compute: ComputeSettings = ComputeSettings()
    lineage: LineageSettings = LineageSettings()

    @field_validator("valuation_date", mode="before")
    @classmethod
    def _date_or_rule(cls, value: object) -> str:
        day = resolve_date(str(value), date.today())
        return str(value if value in list(DATE_RULES) else day)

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


def parse_config(data: bytes, label: str) -> Config:
    text = decode(data, label)[0].replace("\r\n", "\n").replace("\r", "\n")
    try:
        given = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        remedy = "use straight quotes around text, a decimal point in numbers, and / in paths"
        if odd := re.search(r"[^\S \t\n]", text):
            line = text.count("\n", 0, odd.start()) + 1
            remedy = f"retype the unusual space (U+{ord(odd[0]):04X}) in line {line}, {remedy}"
        raise InputError(f"{label}: not valid TOML: {error}; {remedy}") from None
    config = parse_settings(Config, given, label, text)
    if contradictions := list(_contradictions(config)):
        raise InputError(*(f"{label}, {fault}" for fault in contradictions))
    return config


def parse_settings(model: type[S], given: dict[str, Any], label: str, text: str = "") -> S:
    """Checked settings. With the `text` that they came from, a fault names its line."""
    try:
        return model.model_validate(given)
    except ValidationError as error:
        faults = dict.fromkeys(_describe(model, given, fault, text) for fault in error.errors())
        raise InputError(*(f"{label}, {fault}" for fault in faults)) from None


def _contradictions(config: Config) -> Iterator[str]:
    yield from _look_alikes("bases", config.bases)
    for name, basis in config.bases.items():
        if isinstance(basis.table, dict):
            yield from _look_alikes(f"bases.{name}.table", basis.table)
        for table in basis.table_names:
            if table not in config.tables:
                yield f"bases.{name}.table: no table {table!r}; {suggest(table, config.tables)}"
        if config.booking.floor == "surrender_value" and basis.surrender_deduction is None:
            yield f"bases.{name}: the floor needs surrender values; set surrender_deduction"
    if config.booking.reserve in ("zillmer", "gross") and not any(
        basis.expenses for basis in config.bases.values()
    ):
        yield f"booking.reserve: a {config.booking.reserve} reserve needs `expenses` on a basis"


def _look_alikes(key: str, names: Iterable[str]) -> Iterator[str]:
    folded = [fold(name) for name in names]
    if len(set(folded)) < len(folded) or "" in folded:
        yield f"{key}: names are matched without case or spacing, and must differ in more; rename"


def _describe(model: type[Settings], given: Any, fault: ErrorDetails, text: str) -> str:
    """One of pydantic's findings with its line, its key and a remedy."""
    if fault["type"] == "missing":
        return f"{'.'.join(map(str, fault['loc']))}: is missing; add it"
    path, position = [], 0
    for part in fault["loc"]:  # which also names the members of unions
        if isinstance(given, dict) and part in given:
            given, key = given[part], re.escape(str(part))
            path.append(str(part))
            if found := re.compile(rf"^[^#\n]*?\b{key}\b", re.MULTILINE).search(text, position):
                position = found.start()
    message = fault["msg"].removeprefix("Value error, ")
    if fault["type"] == "extra_forbidden":
        message = f"unknown key; {suggest(path[-1], _keys(model, fault['loc'][:-1]))}"
    elif fault["type"] != "value_error":
        message = f"{message[0].lower()}{message[1:]}, not {fault['input']!r}; correct it"
    line = f"line {text.count(chr(10), 0, position) + 1}, " if text else ""
    return f"{line}{'.'.join(path)}: {message}"


def _keys(annotation: Any, path: tuple[str | int, ...]) -> list[str]:
    """The keys that are known at a place in the configuration."""
    if not (isinstance(annotation, type) and issubclass(annotation, BaseModel)):
        named = getattr(annotation, "__origin__", None) is dict
        return [key for inner in get_args(annotation) for key in _keys(inner, path[named:])]
    fields = annotation.model_fields
    if not path:
        return list(fields)
    return _keys(fields[str(path[0])].annotation, path[1:]) if path[0] in fields else []
