"""A large text file as UTF-8, in bounded memory."""

import codecs
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from .. import limits
from .code_pages import WESTERN
from .encodings import detect_encoding, read_text

EVIDENCE = 20_000
"""How many lines with non-ASCII letters are sampled to detect a code page."""


def blocks(path: Path, start: int = 0, size: int = limits.MB) -> Iterator[bytes]:
    """A file in pieces that end with a line, unless that is very long."""
    with path.open("rb") as file:
        file.seek(start)
        for block in iter(partial(file.read, size), b""):
            yield block + file.readline(limits.MB)


def count_breaks(block: bytes) -> int:
    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))


def as_utf8(path: Path, label: str, encoding: str | None, copy: Path) -> Iterator[tuple[Path, str]]:
    """What to try in turn, with its encoding: the file if it may be UTF-8, and its `copy`.

    There is no copy if the encoding is uncertain. `read_text` then gives the warning or error.
    """
    with path.open("rb") as file:
        head = file.read(4096)
    name = detect_encoding(head, label, encoding)
    if name == "utf-8":
        yield path, name
    if not encoding and name in ("utf-8", WESTERN):
        name = _code_page(path, label)
    if name not in ("", "utf-8"):
        decoder = codecs.getincrementaldecoder(name)()
        try:
            with copy.open("wb") as target:
                for block in blocks(path):
                    target.write(decoder.decode(block).encode())
                decoder.decode(b"", final=True)
        except UnicodeError:
            return
        yield copy, name


def _code_page(path: Path, label: str) -> str:
    """The code page, from some lines of every block. A file with true UTF-8 anywhere has none."""
    evidence: list[bytes] = []
    share = EVIDENCE * limits.MB // (path.stat().st_size + limits.MB) + 1
    for block in blocks(path):
        if block.startswith(codecs.BOM_UTF8):
            return ""
        if not block.isascii():
            octets = np.frombuffer(block, np.uint8)
            ends = np.concatenate([[-1], np.flatnonzero(octets == ord("\n")), [len(block)]])
            high = np.flatnonzero(octets > 127)
            # The start of a UTF-8 character is followed by a byte from 128 to 191.
            pairs = high[(octets[high] > 193) & (octets.take(high + 1, mode="clip") >> 6 == 2)]
            for places in (high, pairs):
                lines = np.unique(np.searchsorted(ends, places[: 8 * share]))[:share]
                evidence += [block[ends[k - 1] + 1 : ends[k]] for k in lines]
    try:
        text = read_text(b"\n".join(evidence), label)
    except ValueError:
        return ""
    return "" if text.warning or text.encoding == "utf-8" else text.encoding
