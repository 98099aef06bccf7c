"""The commands that add to a store's log. Neither changes a run."""

from argparse import Namespace
from datetime import date
from pathlib import Path

from ..store import official
from ..store.history import earlier
from ..store.log import Entry
from .output import say


def sign(arguments: Namespace) -> int:
    run_dir: Path = arguments.run_dir
    signed = official.Standing(official.store_of(run_dir))
    entry = official.sign(run_dir, arguments.by, arguments.reason)
    day = entry.run_id[:10]
    say(f"{entry.run_id} was {entry}", f"It is now the official run of {day}.")
    if (replaced := signed.official(day)) not in (None, entry.run_id):
        say(f"It takes the place of {replaced}.")
    return 0


def withdraw(arguments: Namespace) -> int:
    entry = official.withdraw(arguments.run_dir, arguments.reason, arguments.by)
    say(f"{entry.run_id} was {entry}", _in_its_place(official.store_of(arguments.run_dir), entry))
    return 0


def _in_its_place(store: Path, entry: Entry) -> str:
    day = entry.run_id[:10]
    for run_dir, _ in earlier(store, date.max, None):
        if run_dir.name.startswith(day):
            signed = official.Standing(store).official(day)
            return f"{run_dir.name} stands for {day}, and is {'' if signed else 'not '}signed."
    return f"No run is left for {day}."
