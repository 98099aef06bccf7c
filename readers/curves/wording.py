"""What a curve's headers and titles say that its figures are."""

import re
from collections.abc import Sequence

from ..files.conventions import normal
from ..files.grid import RawValue
from ..tables.entries import Notes
from ..words import words

PERCENT = re.compile(r"(?<!\d)(?<!\d )(?:%|per ?cent|pct|prozent)", re.IGNORECASE)
COMPOUNDED = {
    None: "yearly compounded",
    "yearly": "yearly compounded",
    "continuous": "continuously compounded",
}
NOT_SPOT = {
    "discount factors": r"discount(?! (?:rates?|curve))|discountfactors?|df|factors?|prices?"
    r"|\w*faktor(?:en)?",
    "forward rates": r"forward\w*|fwd\w*|terminzins\w*",
    "par rates": r"par(?: rates?| yields?|$)|swap rates?|ytm|yield to maturity"
    r"|constant maturit(?:y|ies)|cmt",
    "rates with another compounding": r"semi ?annual\w*|(?:monthly|quarterly|daily) compound\w*",
    "continuously compounded rates": words("curve.continuous"),
    "yearly compounded rates": words("curve.yearly"),
    "basis points": r"bps?|basis points?",
}
WITH_VA = "with volatility adjustment"
REMEDIES = {
    "par rates": "a par rate is the coupon of a bond, which mixes the spot rates of all its years, "
    "and nothing is fitted here; give spot rates, which are also called zero-coupon rates",
    "continuously compounded rates": 'set `compounding` to "continuous"',
    "yearly compounded rates": "remove `compounding`",
}


def spaced(raw: RawValue) -> str:
    """A text as lower-case words with single spaces between them."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", normal(str(raw)))
    return " ".join(re.findall(r"[^\W_]+", parted.lower()))


def other_quantities(text: str, compounding: str | None = None) -> list[str]:
    """What a text names, other than spot rates with this compounding."""
    said, expected = spaced(text), f"{COMPOUNDED[compounding]} rates"
    named = (what for what, pattern in NOT_SPOT.items() if re.search(rf"\b(?:{pattern})\b", said))
    return [what for what in named if what != expected]


def other_quantity(text: str, compounding: str | None = None) -> str | None:
    return next(iter(other_quantities(text, compounding)), None)


def note_kind(texts: Sequence[str], notes: Notes) -> None:
    """Note if the texts, of which the nearest comes first, say that the curve is no basic one."""
    if _nearest(texts, ["with_va"], "without_va"):
        notes["kind"] = WITH_VA
    if kind := _nearest(texts, ["real", "inflation"], "nominal"):
        notes["kind"] = kind


def _nearest(texts: Sequence[str], kinds: list[str], opposite: str) -> str | None:
    """The kind that the nearest clear text names. "Nominal and real rates" is not clear."""
    for said in map(spaced, texts):
        named = [
            k for k in [*kinds, opposite] if re.search(rf"\b(?:{words(f'curve.{k}')})\b", said)
        ]
        if named == [opposite]:
            return None
        if named and opposite not in named:
            return named[0]
    return None


def remedy(quantity: str) -> str:
    return REMEDIES.get(quantity, "give yearly compounded spot rates")
