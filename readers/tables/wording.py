"""What a header or a title says that figures are, and in which unit.

Each function reads one text. Callers go through a column's texts from the nearest outwards, so a
header outranks a title.
"""

import re
from collections.abc import Iterable
from typing import Literal, TypeAlias

from ..files.grid import fold
from ..settings.tables import Unit

Quantity: TypeAlias = Literal["qx", "probability", "mx", "rate", "lx", "lived", "other"]
"""`qx` is the actuary's name and `probability` a phrase for it. A `rate` may be q or m."""

# The first pattern that a text contains decides. A space also stands for `_`, or for nothing.
WORDS: list[tuple[Quantity, str]] = [
    ("other", r"margin of error|standard error|\bm\.e\."),
    ("qx", r"(?<![a-z])q[ _(\[]*[xy](?![a-z])|(?:mortality|death) prob|sterbewahr"),
    ("probability", r"(?<![a-z])nqx|^prob(?:ability)?$"),
    ("probability", r"prob[^\W_]{0,20}\.? (?:of|de|di)? (?:death|dying|d[ée]c[èe]s|mort|muerte)"),
    ("probability", r"probdeath|quotients? de mortalit|riesgo de muerte|sterftekans|dødssan"),
    ("probability", r"dödsrisk|kuolemanvaara|prawdopodobieństwo zgonu|死亡[概確]率|사망확률"),
    (
        "mx",
        r"(?<![a-z])(?-i:n?[mM][_(]?x)(?![a-z])|central (?:death |mortality )?rate|中[央心]死亡",
    ),
    ("mx", r"age.?specific death rate|death rates \((?:period|cohort)|: (?-i:DEATHRATE)$"),
    ("mx", r"sterbeziffer|zentrale sterbe|(?:taux|tasas?|tass[oi]|taxas?) centra"),
    ("mx", r"000 (?:mid.year )?(?:population|person.years|inhabitant|einwohner|h?abitant)"),
    ("qx", r"(?<![a-z])q(?![a-z])"),
    ("rate", r"(?:mortality|death) rate"),
    (
        "other",
        r"life expect|expectation of life|lebenserwartung|surviv\w{0,20} prob|überlebenswahr",
    ),
    ("other", r"prob\w{0,20} of surviv|[(\[][pdet]\(?x\)?[)\]]"),
    ("lx", r"(?<![a-z])(?:l[ _(]*[xy]|ix|l$)(?![a-z])|surviv[oa]rs|überlebende"),
]
PATTERNS = [
    (quantity, re.compile(re.sub(r"(?<!\[) ", r"[\\s_]*+", words), re.IGNORECASE))
    for quantity, words in WORDS
]
OTHER_SYMBOL = re.compile(r"1?([mpdeta]|mu|μ)\(?[xy]\)?|mu|μ|.*\(([mpde])\(?x\)?\)")
TREND = re.compile(r"trend[mfwxy]?|improvement(?:rate|factor)?s?|λ|lambda")
PERSON_YEARS = re.compile(r"(?<![A-Za-z])L[ _(]*[xy]\b")
# Demographers mean m by these words, but some actuaries q.
OFTEN_CENTRAL = re.compile(
    r"death[ _]?rate|age.specific mortality|force.of.mortality|hazard|central.mortality|\(central\)"
    r"|sterberate|dödstal"
    r"|(?:taux|tasas?|tass[oi]|taxas?)[ _](?:\w{1,40} )?d[ei][ _]mortal|sterftecijfer"
    r"|死亡率(?:(?!死亡率).)*‰",
    re.IGNORECASE,
)
EXPONENTIAL = re.compile(r"\blamb?da\b|\bexp ?[(\[{]|\be ?\^", re.IGNORECASE)
# The notation and the names of German and Austrian trends, which are exponential.
OFTEN_EXPONENTIAL = re.compile(
    r"λ|lambda|exponenti|\b(?-i:F)(?:bar|_?\d)?[ _]?(?:\([xy]\)|_?[xy]\b)|\b(?-i:DAV)|\bAV(?:Ö|Oe)"
    r"|starttrend|zieltrend|trendf[ua]|\balter\b(?:(?!\balter\b).)*trend",
    re.IGNORECASE,
)
PER = r"(?:per|pour|par|pro|por|je|op|na|(?<!radi)[x×*/])"
SCALES: dict[Unit, re.Pattern[str]] = {
    "per-100000": re.compile(
        rf"{PER}100[,.'’]?000(?![.,]?\d)|(?<!\d)100[,.]?000[*×]?[qm]|10万|十万"
    ),
    "per-mille": re.compile(
        rf"‰|o/oo|pe?ro?mill?e|permil(?!lion)|perthousand|p(?:ou|o)rmil(?!l[ió]|h)"
        rf"|{PER}1[,.'’]?000(?![.,]?\d)|(?<![\d.,])1[,.]?000[*×]?[qm]"
    ),
    "percent": re.compile(r"(?<![\d.,])%|percent(?!ile)|prozent"),
}
THOUSAND = re.compile(r"(?<![\d.,])1[,.']?000(?![\d.,])")


def quantity(text: str) -> Quantity | None:
    named = next((quantity for quantity, pattern in PATTERNS if pattern.search(text)), None)
    return "other" if named != "mx" and OTHER_SYMBOL.fullmatch(fold(text)) else named


def column_quantities(headers: list[list[str]]) -> list[Quantity | None]:
    """What each column is called. Lx is the years lived in a file that has the survivors lx."""
    texts = [" ".join(header) for header in headers]
    quantities = [(quantity(text), bool(PERSON_YEARS.search(text))) for text in texts]
    survivors = ("lx", False) in quantities
    return ["lived" if name == "lx" and lived and survivors else name for name, lived in quantities]


def stated_quantity(texts: Iterable[str]) -> tuple[Quantity | None, str]:
    """The nearest clear statement of q, m or survivors, and the text that makes it."""
    for text in texts:
        if (stated := quantity(text)) in ("qx", "probability", "mx", "lx"):
            return stated, text
    return None, ""


def header_scale(header: str) -> Unit | None:
    """The scale in a column's own header, where a bare 1000 can mean nothing else."""
    if THOUSAND.search(fold(header)):
        return "per-mille"
    return next((u for u in ("per-mille", "percent") if SCALES[u].search(fold(header))), None)


def stated_scale(texts: Iterable[str]) -> Unit | None:
    """The scale in the nearest text that has any, unless that text has several."""
    for text in texts:
        if scales := [unit for unit, pattern in SCALES.items() if pattern.search(fold(text))]:
            return scales[0] if len(scales) == 1 else None
    return None
