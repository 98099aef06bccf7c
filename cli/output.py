"""What the commands print and write."""

import errno
import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from uuid import uuid4

from ..readers.errors import RunError, printable


def say(*lines: object, to_stderr: bool = False) -> None:
    """Print lines that may hold users' text.

    If the reader has gone, as `head` does, the command goes on, so that its exit status is true.
    """
    stream = sys.stderr if to_stderr else sys.stdout
    if stream is None:  # it was closed from the start
        return
    try:
        print(*map(printable, lines), sep="\n", file=stream, flush=True)
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.EINVAL):  # which is Windows' word for it
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def say_json(value: object, indent: int | None = 2) -> None:
    say(*json.dumps(value, indent=indent, default=float).splitlines())


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """A file for the block to write. It becomes `path` only once it is complete."""
    draft = path.with_name(f".{uuid4().hex}{path.suffix}")
    try:
        try:
            draft.touch()
        except OSError as error:
            raise RunError(f"{path}: {error.strerror}; give a folder to write to") from None
        yield draft
        draft.replace(path)
    finally:
        if draft.exists():
            draft.unlink()
