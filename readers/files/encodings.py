"""From bytes to text.

A byte-order mark settles the encoding. Without one, UTF-16 shows by its zero bytes and UTF-8 by
being valid, or nearly so; what is left is in a code page. Names returned are Python codec names.
"""

import codecs
import re
from typing import NamedTuple

from ..errors import InputError
from ..warning_codes import coded
from .code_pages import WESTERN, guess_code_page

MARKS = {  # UTF-32 first: its little-endian mark starts with that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
STRAY = re.compile("[\udc80-\udcff]")  # how Python's `surrogateescape` keeps an invalid byte
# Text in a code page forms a valid UTF-8 character now and then, but hardly ever one of these.
TRULY_UTF8 = re.compile("[A-Za-z][À-ž]|[À-ž][a-z]|[€–’]|[^\0-\x7f\udc80-\udcff]{3}")


class DecodedText(NamedTuple):
    text: str
    encoding: str
    warning: str = ""


def detect_encoding(head: bytes, label: str, encoding: str | None = None) -> str:
    """The encoding of a file that starts with `head`, which may end within a character.

    Windows-1252 stands for any code page here, since only the whole file can tell which.
    """
    named = encoding and _codec(encoding, label)
    for mark, name in MARKS.items():
        if head.startswith(mark):
            return name
    if named:
        return named
    even, odd = head[:4096:2].count(0), head[1:4096:2].count(0)
    if abs(even - odd) > min(len(head), 4096) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return WESTERN
    return "utf-8"


def decode(data: bytes, label: str, encoding: str | None = None) -> tuple[str, str]:
    """A whole file's text and its encoding, for files in which only the figures matter."""
    return read_text(data, label, encoding, ask=False)[:2]


def read_text(
    data: bytes, label: str, encoding: str | None = None, ask: bool = True
) -> DecodedText:
    """A whole file's text, without its byte-order and end-of-file marks.

    If the code page cannot be detected, the user is asked. Without `ask`, Windows-1252 is assumed.
    """
    name, warning = detect_encoding(data + b"\n", label, encoding), ""  # so no character is cut
    if name in ("utf-8", WESTERN) and not encoding and b"\0" not in data.rstrip(b"\0"):
        if mended := _nearly_utf8(data, label):
            return mended
        if name == WESTERN:
            name, warning = _code_page(data, label, ask)
    try:
        text = _unmarked(data.decode(name))
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{label}, row {line}: this is not {name} text; save it as UTF-8, or set `encoding`"
        ) from None
    if "\0" in text:
        raise InputError(f"{label}: this is not a text file; save it as CSV, or set `encoding`")
    return DecodedText(text, name, warning)


def _unmarked(text: str) -> str:
    return text.lstrip("\ufeff").rstrip("\x1a\0")


def _nearly_utf8(data: bytes, label: str) -> DecodedText | None:
    """UTF-8 into which a few bytes of Windows-1252 have strayed."""
    text = data.decode("utf-8", "surrogateescape")
    if text.isascii() or not (first := STRAY.search(text)):
        return None
    words = set(re.findall(r"[A-Za-z]?[^\0-\x7f]+[A-Za-z]?", text))
    broken = [word for word in words if STRAY.search(word)]
    sound = sum(bool(TRULY_UTF8.search(word)) for word in words.difference(broken))
    in_runs = sum(len(STRAY.findall(word)) > 1 for word in broken)
    if not data.startswith(codecs.BOM_UTF8) and (not sound or in_runs > sound):
        return None
    row = text.count("\n", 0, first.start()) + 1
    text = STRAY.sub(lambda byte: bytes([ord(byte[0]) % 256]).decode(WESTERN, "replace"), text)
    warning = (
        f"{label}, row {row}: the `encoding` is UTF-8, but bytes here or below are not, and were "
        "read as Windows-1252; correct the text, and save the file as UTF-8"
    )
    return DecodedText(_unmarked(text), "utf-8", coded("encoding-uncertain", warning))


def _code_page(data: bytes, label: str, ask: bool) -> tuple[str, str]:
    guess = guess_code_page(data)
    if guess.verdict == "sure":
        return guess.encoding, ""
    row = data.count(b"\n", 0, data.find(guess.word)) + 1
    shown = (f"{guess.word[:40].decode(page, 'replace')!r} in {page}" for page in guess.rivals)
    message = f"{label}, row {row}: the encoding is uncertain, as a word is {' and '.join(shown)}"
    if ask and guess.verdict == "unknown":
        raise InputError(f"{message}; set `encoding`, or save the file as UTF-8")
    message += f"; it was read as {WESTERN}: set `encoding` to confirm or change that"
    return WESTERN, coded("encoding-uncertain", message)


def _codec(encoding: str, label: str) -> str:
    try:
        "a".encode(encoding)
    except (LookupError, ValueError):
        raise InputError(
            f"{label}: unknown `encoding` {encoding!r}; use a name such as utf-8 or cp1252"
        ) from None
    return codecs.lookup(encoding).name
