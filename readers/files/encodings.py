"""From bytes to text. The encoding is the user's setting, or else chardet's choice."""

import codecs
import io
from collections.abc import Iterator
from typing import BinaryIO

from .. import limits
from ..errors import InputError

UNICODE = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
DETECTED = (*UNICODE, "cp1252", "cp1251", "gb18030")
"""With more encodings to choose from, chardet takes some Western European text for another."""
BLOCK = 4 * limits.MB
LONGEST_LINE = limits.COLUMNS * (limits.CELL_CHARACTERS + 3)


def encoding_of(file: BinaryIO, label: str, setting: str | None) -> str:
    """Python's name for a file's encoding. The file is left at its start."""
    import chardet

    name = setting or chardet.detect(_sample(file), include_encodings=DETECTED)["encoding"]
    if not name:
        raise _no_text(label)
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise InputError(
            f"{label}: unknown `encoding` {setting!r}; use a name such as utf-8 or cp1252"
        ) from None
    return codecs.lookup(name).name


def _sample(file: BinaryIO) -> bytes:
    """The file from where it first is not ASCII, since only there does an encoding show."""
    while (piece := file.read(4096)) and piece.isascii():
        pass
    file.seek(file.tell() - len(piece) if piece else 0)
    sample = file.read(200_000)
    file.seek(0)
    return sample.rstrip(b"\x1a")


def blocks(file: BinaryIO, label: str, encoding: str) -> Iterator[bytes]:
    """A file as UTF-8 in pieces of whole lines, which end in \\n, without the marks at its ends."""
    text, row = io.TextIOWrapper(file, encoding, "surrogateescape"), 1
    try:
        while piece := text.read(BLOCK) + text.readline(LONGEST_LINE):
            block = piece.lstrip("\ufeff").rstrip("\x1a\0").encode()
            if b"\0" in block:
                raise _no_text(label)
            yield block
            row += block.count(b"\n")
    except UnicodeError as error:
        if isinstance(error, UnicodeEncodeError):  # a byte that could not be decoded
            row += error.object.count("\n", 0, error.start)
        raise InputError(
            f"{label}, row {row}: this is not {encoding} text; save it as UTF-8, or set `encoding`"
        ) from None


def decode(data: bytes, label: str, encoding: str | None = None) -> tuple[str, str]:
    """A whole file's text, and its encoding."""
    file = io.BytesIO(data)
    encoding = encoding_of(file, label, encoding)
    return b"".join(blocks(file, label, encoding)).decode(), encoding


def _no_text(label: str) -> InputError:
    return InputError(f"{label}: this is not a text file; save it as CSV, or set `encoding`")
