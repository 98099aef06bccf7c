"""A stored run's configuration, with the meaning that it had when the run was made.

Whatever an earlier release took for granted becomes a setting here, and the manifest on disk is
left as it is. `old_findings` has what a recomputation says about such runs.
"""

from collections.abc import Mapping
from copy import deepcopy
from typing import Any

from ..actuarial.products import Product
from ..readers.files.names import fold
from ..readers.portfolio.columns import OPTIONAL_COLUMNS, TIMES
from ..readers.settings.config import Config
from ..readers.settings.portfolio import PortfolioSettings
from .columns import PolicyColumns
from .manifest import Manifest

Sections = dict[str, Any]
SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "pipe": "|", "spaces": " "}
"""By their names in the manifests of formats 1 and 2."""


def config_of(run: Manifest, as_read: bool = True) -> Config:
    """With `as_read`, tables and rates of exchange are held to how the run's release read them."""
    config: Sections = deepcopy(run["config"])
    published = PolicyColumns.of(run["outputs"]["policy_reserves.parquet"]["columns"]).terms
    if run["format_version"] < 3:
        _answer_as_before(config, published)
    if as_read and run["format_version"] < 3:
        _hold_scales(config, run)
        _hold_exchange_rates(config, run)
    if as_read and run["format_version"] < 2:
        _hold_tables(config, run)
    stored = Config.model_validate(config, context={"stored": True})
    return stored.model_copy(update={"portfolio": stored.portfolio.having(published)})


def as_extract_was_read(settings: PortfolioSettings, run: Manifest) -> PortfolioSettings:
    """Hold an extract of format 1 or 2 to what its release detected, where all its files agree."""
    if run["format_version"] >= 3:
        return settings
    files = [source["read_as"] for source in run["inputs"] if source["role"] == "portfolio"]
    held: Sections = {}
    for key in ("encoding", "separator", *(["sheet"] if run["format_version"] == 1 else [])):
        noted = {notes.get(key) for notes in files}
        if len(noted) == 1 and getattr(settings, key) is None:
            held[key] = noted.pop()
    if held.get("separator") in SEPARATORS:
        held["separator"] = SEPARATORS[held["separator"]]
    if run["format_version"] == 1:
        held["units"] = {name: "years" for name in TIMES if any(name in notes for notes in files)}
    return settings.model_copy(update=held)


def _answer_as_before(config: Sections, published: list[str]) -> None:
    """Up to format 2, an optional column counted only if it was named, and `carry` turned no
    column off. Savings that could not be surrendered lapsed for nothing.
    """
    portfolio, used = config["portfolio"], set(map(fold, ["policy_id", "basis", *published]))
    unnamed = [name for name in OPTIONAL_COLUMNS if name not in portfolio["defaults"]]
    portfolio["columns"] = dict.fromkeys(unnamed, "") | portfolio["columns"]
    portfolio["carry"] = [x for x in portfolio.get("carry") or () if fold(x) not in used]
    config["checks"] = {key: x for key, x in config.get("checks", {}).items() if x is not None}
    for section in config["products"].values() if config.get("best_estimate") else ():
        product = Product.of(section)
        section["forfeits"] = not product.surrender and (product.saves or not product.needs_term)


def _hold_scales(config: Sections, run: Manifest) -> None:
    """With its unit stated, a scale of improvement that a new run would refuse still opens."""
    for name, table in config["tables"].items():
        unit = run["tables"].get(name, {}).get("improvement unit")
        if table["improvement"] and unit in ("rate", "percent"):
            _hold(table["improvement"], {"unit": unit})


def _hold_exchange_rates(config: Sections, run: Manifest) -> None:
    """The rates are those that the run noted, whatever today's reader would make of their file."""
    for source in run["inputs"]:
        if source["role"] == "assumptions" and (
            rates := source["read_as"].get("rates of exchange")
        ):
            config["currencies"]["rates"] = {code: float(rate) for code, rate in rates.items()}


def _hold_tables(config: Sections, run: Manifest) -> None:
    """The readers of format 1 chose columns, sheets and units that today's would ask about."""
    for name, notes in run["tables"].items():
        table = config["tables"][name]
        if "age column" in notes:  # a table in columns, which are noted as "2 (qx)"
            for key in ("column", "age column"):
                _hold(table, {key.replace(" ", "_"): int(notes[key].split()[0])})
            _hold(table, {key: notes.get(key) for key in ("unit", "sheet", "encoding")})
        if scale := table["improvement"]:
            _hold(scale, {key: notes.get(f"improvement {key}") for key in ("unit", "sheet")})


def _hold(settings: Sections, taken: Mapping[str, Any]) -> None:
    settings |= {key: value for key, value in taken.items() if settings.get(key) is None}
