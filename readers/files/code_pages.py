"""Which code page a text is in, if it is not Unicode.

No detector is reliable on the few words of a portfolio that are not ASCII, and none says so. Two
are therefore asked. Only their agreement overrules Windows-1252, and for text that looks Western
only if it rests on many words.
"""

import codecs
import re
from typing import Literal, NamedTuple

WESTERN = "cp1252"
CANDIDATES = (
    *(f"cp{page}" for page in (*range(1250, 1258), 850, 866, 874, 932, 949)),
    *("gb18030", "big5hkscs", "euc_jis_2004", "koi8-r", "iso8859-2", "mac_roman"),
)
NEARLY_WESTERN = (WESTERN, "cp1250", "cp1257", "iso8859-2", "iso8859-4", "iso8859-13")
SUPERSETS = {"euc_kr": "cp949", "shift_jis": "cp932", "gbk": "gb18030", "big5": "cp950"}
WORD = re.compile(rb"(?<![A-Za-z])[A-Za-z]*+[\x80-\xff][@-~\x80-\xff]*")
UNLIKE_WESTERN = re.compile(
    r"(?![äöüßÄÖÜ]{3}|[áæðéíóöúýþÞ]{3}[a-z])[^\0-\x7f\xa0«»„“”‘’–—…€°ºª]{3}"  # three in a row
    r"|^[¡-ÿ]{2}$|^[ÆÌ]$"  # no plain letter
    r"|[a-z][À-ÞŠŽŒŸ]|[a-z][ìù][a-z]|ø[áí]"  # letters where no Western language has them
    r"|[£¥³¹ƒ†‡ˆ‰˜][a-zß-ÿ]{2}|[a-z][±¶¿¼¾×÷‚„][a-z]|[a-z]{2}[³¹]|\ufffd"  # a sign for a letter
)
SAMPLE_WORDS, MANY_WORDS, MANY_LETTERS = 2_000, 6, 3


class CodePageGuess(NamedTuple):
    encoding: str
    verdict: Literal["sure", "doubtful", "unknown"]
    word: bytes
    """A word to show to the user, decoded in each of the code pages in `rivals`."""
    rivals: list[str]


def guess_code_page(data: bytes) -> CodePageGuess:
    if not (words := _words(data)):
        return CodePageGuess(WESTERN, "sure", b"", [])
    sample = b" ".join([*words, b""])
    pages = _detect(sample)
    western, first, second = (sample.decode(page, "replace") for page in (WESTERN, *pages))
    odd_words = [word for word in words if UNLIKE_WESTERN.search(word.decode(WESTERN, "replace"))]
    possible = "\ufffd" not in western
    looks_western = possible and 4 * len(odd_words) < len(words)
    evidence = (odd_words or words)[0], list(dict.fromkeys([*pages, WESTERN]))

    if first == second != western and "\ufffd" not in first:
        letters = len(set(first) - set(western))
        many = len(words) >= MANY_WORDS and letters >= MANY_LETTERS
        if many or not looks_western or pages[0] not in NEARLY_WESTERN:
            return CodePageGuess(pages[0], "sure", *evidence)
        return CodePageGuess(WESTERN, "doubtful", *evidence)
    votes = [first, second].count(western) if possible else 0
    if votes == 2 or (votes and looks_western and pages[0] in NEARLY_WESTERN):
        return CodePageGuess(WESTERN, "sure", *evidence)
    backed = looks_western or (possible and first == western)  # the first detector is the better
    return CodePageGuess(WESTERN, "doubtful" if backed else "unknown", *evidence)


def _words(data: bytes) -> list[bytes]:
    """The first distinct words that are not ASCII, except signs that stand beside figures."""
    words: dict[bytes, None] = {}
    for line in data.splitlines():
        if not line.isascii() and len(words) < SAMPLE_WORDS:
            words |= dict.fromkeys(WORD.findall(line))
    return [word for word in words if word.decode(WESTERN, "replace").strip("£€¥§°’–\xa0")]


def _detect(sample: bytes) -> tuple[str, str]:
    """The choices of Firefox's detector and of chardet, for which a near tie counts as Western."""
    import chardet
    import chardetng_py

    ranking = chardet.detect_all(sample, ignore_threshold=True, include_encodings=CANDIDATES)
    near = [
        _codec(entry["encoding"] or WESTERN)
        for entry in ranking
        if entry["confidence"] >= 0.7 * ranking[0]["confidence"]
    ]
    return _codec(chardetng_py.detect(sample)), WESTERN if WESTERN in near else near[0]


def _codec(name: str) -> str:
    name = codecs.lookup(name).name
    return SUPERSETS.get(name, name)
