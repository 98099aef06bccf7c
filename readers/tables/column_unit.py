"""The unit of a column of figures, from its setting and from what the file says.

Central rates m are so near to probabilities q that no figure can tell them apart, so words must:
where they say or suggest central rates, the user is asked for the unit.
"""

from collections.abc import Mapping
from pathlib import PurePath
from typing import TypeVar

from ..errors import InputError
from ..files.grid import fold
from ..questions import ask
from ..settings.tables import Unit
from .column_layout import Columns
from .death_rates import DIVISORS
from .entries import Figure, Notes, shortened, warn
from .header import YEAR
from .wording import (
    OFTEN_CENTRAL,
    OTHER_SYMBOL,
    TREND,
    column_quantities,
    header_scale,
    quantity,
    stated_quantity,
    stated_scale,
)

Key = TypeVar("Key")


def in_unit(
    figures: Mapping[Key, Figure],
    sign: Unit | None,
    columns: Columns,
    column: int,
    setting: Unit | None,
    notes: Notes,
) -> tuple[dict[Key, Figure], Unit]:
    """The figures and their unit. Central rates per 1,000 or the like are divided here."""
    label = f"{columns.label}, column {columns.title(column)}"
    near, titles = columns.context(column), columns.header.titles[::-1]
    header, called = near[0], column_quantities(columns.header.names)[column]
    if not setting and TREND.fullmatch(fold(header)):
        raise InputError(
            f"{label}: by its header this is a trend, not mortality by age; give it as "
            "`improvement` and set `column` to the death rates, or set `unit` to use this one"
        )
    if not setting and (
        called == "lived" or (called != "mx" and OTHER_SYMBOL.fullmatch(fold(header)))
    ):
        raise InputError(
            f"{label}: by its header this is neither qx nor lx; "
            "set `column` to one that is, or set `unit` to use this one"
        )
    if sign and setting not in (None, sign, "mx"):
        raise InputError(f"{label}: the cells are marked as {sign}; remove `unit`")
    _check_central(near, titles, label, setting, notes)
    scale, survivors = sign or header_scale(header), called == "lx"
    # Texts further off may be about other columns, so they count only where no plain rates stand.
    if sum(figure.value > 1 for figure in figures.values()) > len(figures) / 10:
        stated, text = stated_quantity(near + titles)
        survivors |= (
            not called and stated == "lx" and (text in near or bool(YEAR.fullmatch(header)))
        )
        scale = scale or (stated_scale(near + titles) if stated != "lx" else None)
    detected = sign or ("lx" if survivors else scale or "qx")
    asides = [*columns.footnotes(), notes.get("sheet", ""), PurePath(columns.label).name]
    if hint := _hint_of_central(near + titles, asides):
        doubt = f"{shortened(hint, 100)!r} may mean central rates"
        if not setting and detected != "lx":
            ask(
                notes,
                f'{label}: {doubt}; set `unit = "mx"` if so, or `unit = "{detected}"` if these are '
                "probabilities",
            )
        elif setting not in (None, "qx", "mx", "lx", detected):  # it may only be meant as a scale
            warn(notes, "table-layout-disagrees", f"{doubt}, but `unit` has them read as q")
    if setting == "mx" and scale:
        notes["scale"] = scale
        per = DIVISORS[scale]
        return {key: Figure(place, value / per) for key, (place, value) in figures.items()}, "mx"
    return dict(figures), setting or detected


def _hint_of_central(texts: list[str], asides: list[str]) -> str | None:
    """Words that may mean central rates, where no header or title says what the figures are."""
    hints = [text for text in texts if OFTEN_CENTRAL.search(text)]
    hints += [text for text in asides if quantity(text) == "mx"]
    return hints[0] if hints and not stated_quantity(texts)[0] else None


def _check_central(
    near: list[str], titles: list[str], label: str, setting: Unit | None, notes: Notes
) -> None:
    stated, text = stated_quantity(near + titles)
    claim = f"the words {shortened(text, 100)!r} say that these are"
    if setting == "mx" and stated in ("qx", "probability") and text in near:
        raise InputError(f"{label}: {claim} not central rates; remove `unit`")
    if stated == "mx" and not setting:
        raise InputError(
            f"{label}: {claim} central rates, neither qx nor lx; set `unit` to "
            '"mx" to convert them, or to "qx" if they are probabilities'
        )
    if setting in ("mx", "lx") or (setting == "qx" and text not in near):
        return
    if stated == "mx":
        warn(
            notes,
            "table-layout-disagrees",
            f'{claim} central rates, but they are read as q; set `unit` to "mx"',
        )
