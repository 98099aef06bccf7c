"""The store's log: which runs were signed, withdrawn or reused, by whom, when and why.

It is a file with one JSON object on each line. Each entry's seal is the hash of the entry and of
the seal before it, so a line that is changed, moved or taken out of the middle shows.
"""

import getpass
import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal, NamedTuple

from ..readers.errors import InputError, RunError
from .layout import replace_file
from .rights import inherit

NAME = "log.jsonl"
PATIENCE = 60
"""Seconds to wait for another process that is adding an entry."""

Action = Literal["signed", "withdrawn", "reused"]


class Entry(NamedTuple):
    """`by` is the name that was given, and `login` the account that the command ran under."""

    action: Action
    run_id: str
    run_seal: str
    by: str
    login: str
    at: str
    reason: str

    def __str__(self) -> str:
        when = f"{datetime.fromisoformat(self.at):%Y-%m-%d %H:%M} UTC"
        text = f"{self.action} by {self.by} on {when}" + f": {self.reason}" * bool(self.reason)
        return text.encode(errors="replace").decode()  # a login, or an old entry, may be no UTF-8


def read(store: Path) -> list[Entry]:
    """The entries, oldest first."""
    path = store / NAME
    try:
        lines = path.read_bytes().splitlines() or [b""]
    except (FileNotFoundError, NotADirectoryError):
        return []
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; make the store's log readable") from None
    entries, seal = [], ""
    for number, line in enumerate(lines, 1):
        try:
            stored = json.loads(line)
            entries.append(Entry(*(stored[name] for name in Entry._fields)))
            expected, seal = _sealed(entries[-1], seal)
        except (ValueError, KeyError, TypeError, RecursionError):
            expected = None
        if line != expected:
            raise InputError(
                f"{path}, line {number}: is damaged or was edited, so the official runs are not "
                "known; restore the file from a backup, or move it away and sign the runs again"
            )
    return entries


def append(
    store: Path, action: Action, run_id: str, run_seal: str = "", by: str = "", reason: str = ""
) -> Entry:
    """Add an entry. The file is replaced whole, so a reader never meets half a line."""
    from filelock import Timeout

    try:
        with _locked(store / ".log.lock"):
            now, login = datetime.now(UTC).isoformat(timespec="microseconds"), _login()
            entries = [
                *read(store),
                Entry(action, run_id, run_seal, by or login, login, now, reason),
            ]
            lines, seal = [], ""
            for entry in entries:
                line, seal = _sealed(entry, seal)
                lines.append(line + b"\n")
            replace_file(store / NAME, b"".join(lines))
    except Timeout:
        raise RunError(
            f"{store / NAME}: another process has locked this file; try again when that has "
            "finished"
        ) from None
    return entries[-1]


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    from filelock import FileLock, lock_descriptor

    if path.exists() and not os.access(path, os.W_OK):  # made before the store was shared
        with path.open("rb") as file:
            lock_descriptor(file.fileno())
            yield
    else:
        with FileLock(path, timeout=PATIENCE):
            inherit(path)
            yield


def _sealed(entry: Entry, seal_before: str) -> tuple[bytes, str]:
    """An entry's line, and its seal."""
    seal = hashlib.sha256((seal_before + json.dumps(entry._asdict())).encode()).hexdigest()
    return json.dumps(entry._asdict() | {"seal": seal}).encode(), seal


def _login() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # as in a container whose user has no name
        return "unknown"
