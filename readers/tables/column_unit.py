"""The unit of a column of figures, from its setting and from what the file says.

Central rates m are so near to probabilities q that no figure can tell them apart, so words must:
where they are clear the user is asked, and where they only suggest it there is a warning.
"""

from collections.abc import Mapping
from pathlib import PurePath
from typing import TypeVar

from ..errors import InputError
from ..files.grid import fold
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
    asides = [*columns.footnotes(), notes.get("sheet", ""), PurePath(columns.label).name]
    _check_central(near, titles, asides, label, setting, notes)
    scale, survivors = sign or header_scale(header), called == "lx"
    # Texts further off may be about other columns, so they count only where no plain rates stand.
    if sum(figure.value > 1 for figure in figures.values()) > len(figures) / 10:
        stated, text = stated_quantity(near + titles)
        survivors |= (
            not called and stated == "lx" and (text in near or bool(YEAR.fullmatch(header)))
        )
        scale = scale or (stated_scale(near + titles) if stated != "lx" else None)
    if setting == "mx" and scale:
        notes["scale"] = scale
        per = DIVISORS[scale]
        return {key: Figure(place, value / per) for key, (place, value) in figures.items()}, "mx"
    return dict(figures), setting or sign or ("lx" if survivors else scale or "qx")


def _check_central(
    near: list[str],
    titles: list[str],
    asides: list[str],
    label: str,
    setting: Unit | None,
    notes: Notes,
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
    hints = [text for text in near + titles if OFTEN_CENTRAL.search(text)]
    hints += [text for text in asides if quantity(text) == "mx"]
    if stated == "mx":
        warn(
            notes,
            "table-central-rates",
            f'{claim} central rates, but they are read as q; set `unit` to "mx"',
        )
    elif hints and not stated and setting != "qx":
        warn(
            notes,
            "table-maybe-central-rates",
            f"{shortened(hints[0], 100)!r} may mean central rates, but they are read as q; set "
            '`unit` to "mx" if so, or else to "qx", or put qx in the header',
        )
