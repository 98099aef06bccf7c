"""From bytes to text.

A byte-order mark settles the encoding. Without one, UTF-16 shows by its zero bytes and UTF-8 by
being valid; what is left is taken for Windows-1252. Names returned are Python codec names.
"""

import codecs

from ..errors import InputError

MARKS = {  # UTF-32 first: its little-endian mark starts with that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def detect_encoding(head: bytes, label: str, encoding: str | None = None) -> str:
    """The encoding of a file that starts with `head`, which may end within a character."""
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
        return "cp1252"
    return "utf-8"


def decode(data: bytes, label: str, encoding: str | None = None) -> tuple[str, str]:
    """A whole file's text, without its byte-order and end-of-file marks, and its encoding."""
    name = detect_encoding(data, label, encoding)
    if name == "utf-8" and not encoding:
        name = detect_encoding(data + b"\n", label)  # a whole file does not end in a character
    try:
        text = data.decode(name).lstrip("\ufeff").rstrip("\x1a\0")
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{label}, row {line}: this is not {name} text; save it as UTF-8, or set `encoding`"
        ) from None
    if "\0" in text:
        raise InputError(f"{label}: this is not a text file; save it as CSV, or set `encoding`")
    return text, name


def _codec(encoding: str, label: str) -> str:
    try:
        "a".encode(encoding)
    except (LookupError, ValueError):
        raise InputError(
            f"{label}: unknown `encoding` {encoding!r}; use a name such as utf-8 or cp1252"
        ) from None
    return codecs.lookup(encoding).name
