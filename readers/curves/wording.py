"""What a curve's headers and titles say that its figures are."""

import re

from ..files.conventions import normal
from ..files.grid import RawValue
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


def other_quantity(text: str, compounding: str | None = None) -> str | None:
    """What a text names, if that is not spot rates with this compounding."""
    said, expected = spaced(text), f"{COMPOUNDED[compounding]} rates"
    named = (what for what, pattern in NOT_SPOT.items() if re.search(rf"\b(?:{pattern})\b", said))
    return next((what for what in named if what != expected), None)


def remedy(quantity: str) -> str:
    return REMEDIES.get(quantity, "give yearly compounded spot rates")
