"""What the readers made of a run's tables, curves, life shocks and rates of exchange.

A run stores this as JSON, so that `explain` and `diff` need none of those files, and no reader.
Python writes each float with the digits that give it back exactly. A rate that is missing is null.
"""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Self

import numpy as np

from ..actuarial.arrays import Floats
from ..actuarial.mortality import Improvement, MortalityTable, RatesByYear
from ..actuarial.projection.assumptions import Curve
from ..readers.settings.best_estimate import ShockSettings

NAME = "assumptions.json"
Notes = Mapping[str, str]


@dataclass(frozen=True)
class ParsedInputs:
    """The notes say how each file was read. They are stored in the manifest, and not here."""

    tables: Mapping[str, MortalityTable] = field(default_factory=dict)
    unshifted: Mapping[str, MortalityTable] = field(default_factory=dict)
    """The tables that have an `age_shift`, without it. The second opinion makes its own shift."""
    curves: Mapping[str, Curve] = field(default_factory=dict)
    shocks: ShockSettings | None = None
    exchange_rates: Mapping[str, float] = field(default_factory=dict)
    table_notes: Mapping[str, Notes] = field(default_factory=dict)
    curve_notes: Mapping[str, Notes] = field(default_factory=dict)

    def figures(self) -> dict[str, Any]:
        """All that can move a result, as plain lists and dicts."""
        return {
            "tables": {name: figures_of_table(table) for name, table in self.tables.items()},
            "unshifted": {name: figures_of_table(table) for name, table in self.unshifted.items()},
            "curves": {
                name: {"maturities": list(curve.maturities), "spots": list(curve.spots)}
                for name, curve in self.curves.items()
            },
            "life_shocks": self.shocks.model_dump() if self.shocks else {},
            "exchange_rates": dict(self.exchange_rates),
        }

    def to_json(self) -> str:
        sources = {name: table.source for name, table in self.tables.items()}
        return json.dumps({"sources": sources, **self.figures()}, allow_nan=False) + "\n"

    @classmethod
    def from_json(cls, text: str) -> Self:
        stored = json.loads(text)
        tables, unshifted = (
            {name: _table(name, stored["sources"][name], x) for name, x in stored[kind].items()}
            for kind in ("tables", "unshifted")
        )
        curves = {
            name: Curve(tuple(curve["maturities"]), tuple(curve["spots"]))
            for name, curve in stored["curves"].items()
        }
        shocks = ShockSettings(**stored["life_shocks"]) if stored["life_shocks"] else None
        return cls(tables, unshifted, curves, shocks, stored["exchange_rates"])


def figures_of_table(table: MortalityTable) -> dict[str, Any]:
    """A table's rates and ages. They are equal for equal tables, wherever those came from."""
    figures = asdict(table, dict_factory=lambda pairs: {key: _plain(x) for key, x in pairs})
    for remark in ("name", "source", "warnings", "abrupt_end"):
        del figures[remark]
    return figures


def _plain(value: object) -> object:
    if not isinstance(value, np.ndarray | np.generic):
        return value
    return np.where(np.isnan(value), np.array(None), value).tolist()


def _table(name: str, source: str, figures: Mapping[str, Any]) -> MortalityTable:
    def with_arrays(fields: Mapping[str, Any]) -> dict[str, Any]:
        return {key: _array(x) if isinstance(x, list) else x for key, x in fields.items()}

    parts = with_arrays(figures)
    for key, kind in (("improvement", Improvement), ("by_year", RatesByYear)):
        parts[key] = parts[key] and kind(**with_arrays(parts[key]))
    return MortalityTable(name=name, source=source, **parts)


def _array(rates: list[Any]) -> Floats:
    """A null becomes NaN."""
    return np.array(rates, dtype=float)
