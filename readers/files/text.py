"""The one way from a text file to its cells: encoding, separator, and then a library's split."""

import re
from collections.abc import Collection, Iterator
from itertools import chain, islice
from pathlib import Path

from .. import limits
from ..settings.common import FileSettings
from . import aligned, delimited
from .cells import Batch, batch_of
from .encodings import blocks, encoding_of
from .separators import find_separator, usual_width

DECLARED = re.compile(rb'"?sep=(.)"?[,;\t ]*(?=\n|\Z)', re.IGNORECASE)  # as Excel takes it
SEPARATORS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "pipe", " ": "spaces"}
ROWS_AT_ONCE = 50_000


def read_batches(
    path: Path, label: str, settings: FileSettings, names: Collection[str], notes: dict[str, str]
) -> Iterator[Batch]:
    """`names` are the folded headers to expect. `notes` gets how the file is read."""
    with path.open("rb") as file:
        encoding = encoding_of(file, label, settings.encoding)
        pieces = blocks(file, label, encoding)
        first, separator = next(pieces, b""), settings.separator
        if declared := DECLARED.match(first):
            first, separator = first[declared.end() :], separator or declared[1].decode()
        start = first[: limits.MB // 8].decode(errors="ignore")
        separator = separator or find_separator(start, names)
        named = SEPARATORS.get(separator, separator)
        notes |= {"format": "text", "encoding": encoding, "separator": named}
        if separator != " ":
            width = usual_width(start, separator)
            yield from delimited.split(chain([first], pieces), label, separator, width)
            return
        limits.check_size(path, label, limits.ALIGNED_BYTES, "split it, or export it as CSV")
        rows = aligned.split(b"".join([first, *pieces]).decode(), label, names)
        while some := list(islice(rows, ROWS_AT_ONCE)):
            yield batch_of(some, label)
