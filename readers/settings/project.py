"""Finding a configuration and the files that it names."""

import glob
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from datetime import date
from pathlib import Path
from typing import Any, Self

from .. import limits
from ..errors import ConfigError, InputError
from ..files.sources import locate
from ..portfolio.folders import portfolio_files
from .best_estimate import BUNDLED_SHOCKS
from .config import Config, parse_config
from .dated import dated
from .results import MOST_SUITES

SHOCKS = Path(__file__).parents[2] / "data" / "life_shocks.toml"


@dataclass(frozen=True)
class Inputs:
    """Each input file under the name that the configuration gives it."""

    tables: dict[str, Path]
    portfolio: dict[str, Path]
    assumptions: dict[str, Path] = field(default_factory=dict)
    """The best estimate's curves and life shocks, and the rates of exchange."""
    query: dict[str, Path] = field(default_factory=dict)
    """The query whose result is the portfolio. Until it has been run, `portfolio` is empty."""
    checks: dict[str, Path] = field(default_factory=dict)
    """The control totals, and the user's own suites with their queries."""

    @classmethod
    def stored(cls, folder: Path, hashes: Mapping[str, Mapping[str, str]]) -> Self:
        """Inputs whose copies lie in `folder` under their hashes, given by role and name."""
        roles = (hashes.get(role.name, {}) for role in fields(cls))
        return cls(*({name: folder / digest for name, digest in files.items()} for files in roles))


@dataclass(frozen=True)
class Project:
    """A configuration file as it was read once, fixed to a valuation date."""

    path: Path
    text: bytes
    config: Config
    inputs: Inputs

    @classmethod
    def open(
        cls,
        path: Path,
        day: str | None = None,
        today: date | None = None,
        with_portfolio: bool = True,
        changes: Mapping[str, Any] | None = None,
    ) -> Self:
        """`day` overrides the file's valuation date. Date rules count back from `today`."""
        folder = path.absolute().parent
        try:
            text, config = read_config(path, day, today, changes)
            config = dated(config, config.day)
            return cls(path.absolute(), text, config, _find_inputs(config, folder, with_portfolio))
        except InputError as error:
            raise ConfigError(*error.faults) from None

    def fetched(self, folder: Path) -> Self:
        """With the result of its query, if it has one, as a file in `folder`."""
        inputs, variable = self.inputs, self.config.portfolio.database_env or ""
        for label, query in self.inputs.query.items():
            from ..portfolio.database import fetch

            target, columns = folder / "fetched.parquet", self.config.portfolio.columns
            fetch(variable, query, label, self.config.day, target, columns)
            inputs = replace(inputs, portfolio={label: target})
        return replace(self, inputs=inputs)

    @property
    def store(self) -> Path:
        return (self.path.parent / self.config.store).resolve()

    @property
    def skipped(self) -> list[str]:
        """The working files that the portfolio's folder or pattern holds besides its data."""
        pattern = self.config.portfolio.path
        return portfolio_files(pattern, self.path.parent)[1] if pattern else []


def read_config(
    path: Path, day: str | None, today: date | None = None, changes: Mapping[str, Any] | None = None
) -> tuple[bytes, Config]:
    text = _read(path)
    return text, parse_config(text, str(path), changes).on(day, today or date.today())


def _read(config_path: Path) -> bytes:
    try:
        limits.check_size(config_path, str(config_path), limits.MB)
        return config_path.read_bytes()
    except OSError as error:
        raise InputError(
            f"{config_path}: {error.strerror}; give a configuration file, "
            "or start one with `lifereserve init DIR`"
        ) from None


def _find_inputs(config: Config, folder: Path, with_portfolio: bool) -> Inputs:
    """The files that a configuration in `folder` names. Missing ones are reported together."""
    tables: dict[str, Path] = {}
    faults: list[str] = []
    for settings in config.tables.values():
        for source in settings.sources():
            try:
                tables[source] = locate(source, folder)
                limits.check_size(
                    tables[source], source, limits.TABLE_BYTES, "keep only the table that is needed"
                )
            except InputError as error:
                faults += error.faults

    def files(sources: list[str], limit: int) -> dict[str, Path]:
        paths = {
            s: SHOCKS if s == BUNDLED_SHOCKS else folder / s.replace("\\", "/") for s in sources
        }
        for source, path in paths.items():
            if os.path.isfile(path):  # noqa: PTH113 (which takes any text)
                limits.check_size(path, source, limit)
            else:
                faults.append(f"{source[:200]}: no such file in {folder}; correct the path")
        return paths

    given, sources = config.portfolio, []
    if config.currencies and isinstance(config.currencies.rates, str):
        sources.append(config.currencies.rates)
    if config.best_estimate:
        sources += [source for curve in config.curves.values() for source in curve.sources()]
        sources += filter(None, [config.best_estimate.shocks_source])
    inputs = Inputs(tables, {}, assumptions=files(sources, limits.TABLE_BYTES))
    if with_portfolio:
        control = [given.control] if isinstance(given.control, str) else []
        inputs = replace(
            inputs,
            portfolio=_portfolio(given.path, folder, faults) if given.path else {},
            query=files([given.query] if given.query else [], limits.MB),
            checks=files([*control, *_suites(config.checks.suites, folder, faults)], limits.MB),
        )
    if faults:
        raise InputError(*dict.fromkeys(faults))
    return inputs


def _portfolio(pattern: str, folder: Path, faults: list[str]) -> dict[str, Path]:
    paths = portfolio_files(pattern, folder)[0]
    if not paths and min(pattern) < " ":
        faults.append(
            f"{pattern!r}: TOML took a backslash in `path` for an escape; write / or single quotes"
        )
    elif not paths:
        faults.append(
            f"{pattern}: no such file in {folder}; correct `path` under [portfolio], which is "
            "a file, a folder of Parquet files or a pattern"
        )
    for label, path in paths.items():
        limits.check_size(path, label, limits.PORTFOLIO_BYTES, "split it into several files")
    return paths


def _suites(patterns: list[str], folder: Path, faults: list[str]) -> Iterator[str]:
    """Each suite, and the query of the same name beside it."""
    for pattern in (pattern.replace("\\", "/") for pattern in patterns):
        names = sorted(glob.glob(pattern, root_dir=folder))  # noqa: PTH207
        names = [name.replace("\\", "/") for name in names if name.endswith(".json")]
        if not 0 < len(names) <= MOST_SUITES:
            faults.append(
                f"{pattern}: names {len(names):,} .json files in {folder}; correct `suites` under "
                f"[checks], so that it names from 1 to {MOST_SUITES}"
            )
        for name in names[:MOST_SUITES]:
            yield from (name, f"{name.removesuffix('.json')}.sql")
