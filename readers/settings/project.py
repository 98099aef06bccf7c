"""Finding a configuration and the files that it names."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from datetime import date
from pathlib import Path
from typing import Self

from .. import limits
from ..errors import InputError
from ..files.sources import locate
from ..portfolio.folders import portfolio_files
from .best_estimate import BUNDLED_SHOCKS
from .config import Config, parse_config

SHOCKS = Path(__file__).parents[2] / "data" / "life_shocks.toml"


@dataclass(frozen=True)
class Inputs:
    """Each input file under the name that the configuration gives it."""

    tables: dict[str, Path]
    portfolio: dict[str, Path]
    assumptions: dict[str, Path] = field(default_factory=dict)
    """The best estimate's curves and life shocks."""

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
    ) -> Self:
        """`day` overrides the file's valuation date. Date rules count back from `today`."""
        text = _read(path)
        config = parse_config(text, str(path)).on(day, today or date.today())
        return cls(
            path.absolute(), text, config, _find(config, path.absolute().parent, with_portfolio)
        )

    @property
    def store(self) -> Path:
        return (self.path.parent / self.config.store).resolve()

    @property
    def skipped(self) -> list[str]:
        """The working files that the portfolio's folder or pattern holds besides its data."""
        return portfolio_files(self.config.portfolio.path, self.path.parent)[1]


def _read(config_path: Path) -> bytes:
    try:
        limits.check_size(config_path, str(config_path), limits.MB)
        return config_path.read_bytes()
    except OSError as error:
        raise InputError(
            f"{config_path}: {error.strerror}; give a configuration file, "
            "or start one with `lifereserve init DIR`"
        ) from None


def _find(config: Config, folder: Path, with_portfolio: bool) -> Inputs:
    """The files that a configuration in `folder` names. Missing ones are reported together."""
    tables: dict[str, Path] = {}
    faults: list[str] = []
    for settings in config.tables.values():
        for source in settings.sources():
            try:
                tables[source] = locate(source, folder)
                limits.check_size(tables[source], source, limits.TABLE_BYTES)
            except InputError as error:
                faults += error.faults
    assumptions = {}
    if config.best_estimate:
        sources = [source for curve in config.curves.values() for source in curve.sources()]
        for source in filter(None, [*sources, config.best_estimate.shocks_source]):
            assumptions[source] = (
                SHOCKS if source == BUNDLED_SHOCKS else folder / source.replace("\\", "/")
            )
            if not assumptions[source].is_file():
                faults.append(f"{source}: no such file in {folder}; correct the path")
            else:
                limits.check_size(assumptions[source], source, limits.TABLE_BYTES)
    pattern = config.portfolio.path
    portfolio = portfolio_files(pattern, folder)[0] if with_portfolio else {}
    missing = with_portfolio and not portfolio
    if missing and min(pattern) < " ":
        faults.append(
            f"{pattern!r}: TOML took a backslash in `path` for an escape; write / or single quotes"
        )
    elif missing:
        faults.append(
            f"{pattern}: no such file in {folder}; correct `path` under [portfolio], which is "
            "a file, a folder of Parquet files or a pattern"
        )
    if faults:
        raise InputError(*dict.fromkeys(faults))
    for label, path in portfolio.items():
        limits.check_size(path, label, limits.PORTFOLIO_BYTES)
    return Inputs(tables, portfolio, assumptions)
