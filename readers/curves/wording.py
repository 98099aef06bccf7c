"""What a curve's headers and titles say that its figures are. The words are in words.toml.

No figure tells a forward rate from a spot rate, so words must: a header that names something
else is refused, and a title that does raises a question.
"""

import re
from collections.abc import Sequence

from ..errors import InputError
from ..files.conventions import normal
from ..files.raw_values import RawValue
from ..questions import ask
from ..settings.curves import CurveSettings
from ..tables.entries import Notes, disagrees, shortened
from ..words import words

PERCENT = re.compile(r"(?<!\d)(?<!\d )(?:%|per ?cent|pct|prozent)", re.IGNORECASE)
QUANTITIES = {
    "discount": "discount factors",
    "forward": "forward rates",
    "par": "par rates, each the coupon of a bond, from which no spot rates are derived here",
    "basis_points": "basis points",
}
COMPOUNDINGS = {
    "other_compounding": "rates with another compounding",
    "continuous": "continuously compounded rates",
    "yearly": "yearly compounded rates",
}
WITH_VA = "with volatility adjustment"


def spaced(raw: RawValue) -> str:
    """A text as lower-case words with single spaces between them."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", normal(str(raw)))
    return " ".join(re.findall(r"[^\W_]+", parted.lower()))


def says(entry: str, raw: RawValue) -> bool:
    """Whether a text has the whole words of an entry of `[curve]`."""
    return bool(re.search(rf"\b(?:{words(f'curve.{entry}')})\b", spaced(raw)))


def time_unit(header: RawValue) -> str | None:
    """The entry for the last word of a header: "years", "months" or "other_times"."""
    last = spaced(header).rpartition(" ")[2]
    return next((unit for unit in ("years", "months", "other_times") if says(unit, last)), None)


def heading_unit(texts: Sequence[str]) -> str | None:
    return "percent" if any(map(PERCENT.search, texts)) else None


def refuse_others(texts: Sequence[str], place: str, settings: CurveSettings) -> None:
    if said := _named(QUANTITIES, texts, settings):
        remedy = "give spot rates, which are also called zero-coupon rates"
    elif said := _named(COMPOUNDINGS, texts, settings):
        remedy = 'set `compounding` to "continuous" or "yearly", and convert rates that are neither'
    else:
        return
    raise InputError(
        f"{place}: the words {said[0]!r} say that these are {said[1]}; {remedy}, or if that is not "
        "so, remove those words"
    )


def ask_about_others(
    texts: Sequence[str], place: str, settings: CurveSettings, notes: Notes
) -> None:
    """Ask once about the quantity and once about the compounding, if the texts name others."""
    if (said := _named(QUANTITIES, texts, settings)) and not settings.rates_are:
        ask(
            notes,
            f"{place}: {said[0]!r} may mean {said[1]}; give spot rates, or if these are, set "
            '`rates_are = "spot"`',
        )
    if said := _named(COMPOUNDINGS, texts, settings):
        doubt = f"{place}: {said[0]!r} may mean {said[1]}"
        if settings.compounding:
            disagrees(notes, f"{doubt}, but `compounding` is obeyed")
        else:
            ask(
                notes,
                f'{doubt}; set `compounding = "continuous"` or `compounding = "yearly"`, and '
                "convert rates that are neither",
            )


def _named(
    others: dict[str, str], texts: Sequence[str], settings: CurveSettings
) -> tuple[str, str] | None:
    """The first text that names any of these but the expected compounding, and what it names."""
    for text in texts:
        for entry, other in others.items():
            if entry != (settings.compounding or "yearly") and says(entry, text):
                return shortened(text, 100), other
    return None


def note_kind(texts: Sequence[str], notes: Notes) -> None:
    """Note if the texts, of which the nearest comes first, say that the curve is no basic one."""
    if _nearest(texts, ["with_va"], "without_va"):
        notes["kind"] = WITH_VA
    if kind := _nearest(texts, ["real", "inflation"], "nominal"):
        notes["kind"] = kind


def _nearest(texts: Sequence[str], kinds: list[str], opposite: str) -> str | None:
    """The kind that the nearest clear text names. "Nominal and real rates" is not clear."""
    for text in texts:
        named = [kind for kind in [*kinds, opposite] if says(kind, text)]
        if named == [opposite]:
            return None
        if named and opposite not in named:
            return named[0]
    return None
