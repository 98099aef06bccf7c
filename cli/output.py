"""What the commands print."""

import errno
import json
import os
import sys

from ..readers.errors import printable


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
