"""What `verify --recompute` says only of runs in formats 1 and 2. See also `stored_config`."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from ..actuarial.products import Product
from ..readers.errors import InputError
from ..readers.tables.loading import read_tables
from .corrections import Correction
from .manifest import Manifest
from .parsed_inputs import Notes
from .stored_config import config_of


def was_not_asked(run: Manifest) -> bool:
    """Whether a run is from before open questions stopped a valuation."""
    return bool(run["format_version"] < 3)


def forfeitures(products: Mapping[str, Product]) -> Iterator[str]:
    """The products whose savings such a run let lapse for nothing, worded like questions."""
    for name, product in products.items():
        if product.forfeits and (product.saves or product.lifelong):
            yield (
                f"products.{name}: lapsed for nothing, though it builds up savings; now it would "
                "not lapse"
            )


def rereadings(
    run: Manifest, tables: Mapping[str, Notes], extracts: Mapping[str, Notes]
) -> Iterator[Correction]:
    """Corrections of the readers since format 1, by today's notes. No setting undoes them."""
    if run["format_version"] > 1:
        return
    for name, notes in run["tables"].items():
        if (ages := tables[name]["ages"]) != notes["ages"]:
            says = f"table {name} is read with the ages {ages}, not {notes['ages']}"
            yield Correction(says, "*", "true")
    for label, notes in extracts.items():
        if "merged cells" in notes:
            yield Correction(f"a merged cell of {label} holds for all its rows", "*", "true")


def other_choices(
    run: Manifest, files: Mapping[str, Path], as_read: Mapping[str, Notes]
) -> Iterator[tuple[str, str]]:
    """The tables of a run in format 1 whose column today's reader would not choose, and why.

    `as_read` has the notes on the tables when they are held to the run's own choices.
    """
    if run["format_version"] > 1:
        return
    given = config_of(run, as_read=False).tables
    for name, settings in given.items():
        try:
            notes = read_tables(given if settings.blend else {name: settings}, files)[name][1]
        except InputError as error:
            yield name, f"asks: {error.faults[0]}"
        else:
            if notes.get("column") != as_read[name].get("column"):
                yield name, f"takes column {notes.get('column')}"
