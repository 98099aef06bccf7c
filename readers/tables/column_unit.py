"""A column's death rates or survivors, with their unit from its setting and the file's words.

Central rates m are so near to probabilities q that no figure can tell them apart, so words must:
where they say or suggest central rates, the user is asked for the unit.
"""

from collections.abc import Mapping
from pathlib import PurePath

from ..errors import InputError
from ..questions import ask
from ..settings.tables import TableSettings, Unit
from ..words import means
from .by_age import AgeColumns
from .death_rates import Reading
from .entries import DIVISORS, YEAR, Entry, Figure, Key, Notes, disagrees, read_figures, shortened
from .wording import column_quantities, header_scale, quantity, says, stated_quantity, stated_scale


def read_rates(
    entries: Mapping[Key, Entry],
    columns: AgeColumns,
    column: int,
    settings: TableSettings,
    notes: Notes,
) -> tuple[dict[Key, Figure], Reading]:
    """`column` is the first that the entries come from. Central rates lose any scale here."""
    figures, sign = read_figures(entries, settings.decimal, notes)
    place, near, setting = columns.place(column), columns.context(column), settings.unit
    texts, header = near + columns.titles[::-1], near[0]
    called = column_quantities(columns.names)[column]
    if not setting and means("table.trend", header):
        raise InputError(
            f"{place}: by its header this is a trend, not mortality by age; give it as "
            "`improvement` and set `column` to the death rates, or set `unit` to use this one"
        )
    other = called == "lived" or (called != "mx" and means("table.other_symbol", header))
    if not setting and other:
        raise InputError(
            f"{place}: by its header this is neither qx nor lx; "
            "set `column` to one that is, or set `unit` to use this one"
        )
    if sign and setting not in (None, sign, "mx"):
        raise InputError(f"{place}: the cells are marked as {sign}; remove `unit`")
    stated, text = stated_quantity(texts)
    scale, survivors = sign or header_scale(header), called == "lx"
    # Texts further off may be about other columns, so they count only where no plain rates stand.
    if sum(figure.value > 1 for figure in figures.values()) > len(figures) / 10:
        if stated != "lx":
            scale = scale or stated_scale(texts)
        elif not called and (text in near or YEAR.fullmatch(header)):
            survivors = True
    detected = sign or ("lx" if survivors else scale or "qx")
    if stated:
        _check_statement(stated, text, text in near, place, setting, notes)
    else:
        asides = [*columns.footnotes(), notes.get("sheet", ""), PurePath(columns.label).name]
        _ask_about_central(texts, asides, place, detected, setting, notes)
    if setting == "mx" and scale:
        notes["scale"] = scale
        figures = {key: Figure(f.place, f.value / DIVISORS[scale]) for key, f in figures.items()}
    return figures, Reading(columns.label, setting or detected, settings, notes)


def _check_statement(
    stated: str, text: str, is_near: bool, place: str, setting: Unit | None, notes: Notes
) -> None:
    """Hold the setting against a text that states the quantity. A title can be overruled."""
    claim = f"the words {shortened(text, 100)!r} say that these are"
    if setting == "mx" and stated in ("qx", "probability") and is_near:
        raise InputError(f"{place}: {claim} not central rates; remove `unit`")
    if stated == "mx" and not setting:
        raise InputError(
            f"{place}: {claim} central rates, neither qx nor lx; set `unit` to "
            '"mx" to convert them, or to "qx" if they are probabilities'
        )
    if stated == "mx" and setting in DIVISORS and (is_near or setting != "qx"):
        disagrees(notes, f'{claim} central rates, but they are read as q; set `unit` to "mx"')


def _ask_about_central(
    texts: list[str], asides: list[str], place: str, unit: Unit, setting: Unit | None, notes: Notes
) -> None:
    """Ask if words may mean central rates. `unit` is the one that the file suggests otherwise."""
    hints = [text for text in texts if says("often_central", text)]
    hints += [text for text in asides if quantity(text) == "mx"]
    if not hints:
        return
    doubt = f"{shortened(hints[0], 100)!r} may mean central rates"
    if not setting and unit != "lx":
        ask(
            notes,
            f'{place}: {doubt}; set `unit = "mx"` if so, or `unit = "{unit}"` if these are '
            "probabilities",
        )
    elif setting not in (None, "qx", "mx", "lx", unit):  # it may only be meant as a scale
        disagrees(notes, f"{doubt}, but `unit` has them read as q")
