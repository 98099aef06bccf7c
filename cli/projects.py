"""The commands that write or run a project."""

import re
from argparse import Namespace
from collections.abc import Mapping
from pathlib import Path

from ..data import examples
from ..flows import launch
from ..readers.errors import InputError
from ..report.summary import summary
from ..store.layout import new_file
from ..store.runs import Outcome
from .output import say, say_json


def demo(arguments: Namespace) -> int:
    _write(arguments.dir, examples.demo())
    outcome = launch.run(arguments.dir / "valuation.toml", direct=arguments.direct)
    return _show(outcome, arguments.json)


def init(arguments: Namespace) -> int:
    if arguments.months:
        _write(arguments.dir, examples.months())
        say(f'Wrote {arguments.dir}, with two synthetic month-ends. See "Closing a month".')
        return 0
    if arguments.insurer:
        _write(arguments.dir, examples.insurer())
        say(f'Wrote {arguments.dir}, a synthetic insurer. See "The balance sheet" in the manual.')
        return 0
    _write(arguments.dir, examples.starter())
    config = arguments.dir / "valuation.toml"
    say(f"Wrote {config}, policies.csv and a check of your own. Edit them, then:")
    typed = f'"{config}"' if re.search(r"[\s&()';]", str(config)) else config  # suits every shell
    say(f"  lifereserve check {typed}", f"  lifereserve run {typed}")
    return 0


def run(arguments: Namespace) -> int:
    outcome = launch.run(
        arguments.config, arguments.date, arguments.force, arguments.direct, arguments.accept
    )
    return _show(outcome, arguments.json)


def serve(arguments: Namespace) -> int:
    from ..flows import schedule

    schedule.serve(
        arguments.config, arguments.cron, arguments.date, arguments.timezone, arguments.name
    )
    return 0


def _show(outcome: Outcome, as_json: bool) -> int:
    say(*summary(outcome).splitlines(), to_stderr=as_json)
    if as_json:
        say_json(outcome.figures())
    return int(outcome.status == "failed")


def _write(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write a project's files, unless that would overwrite different ones."""
    try:
        for name, content in files.items():
            if (folder / name).exists() and (folder / name).read_bytes() != content:
                raise InputError(f"{folder / name}: exists and would be lost; give another folder")
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}; give a folder to write to") from None
    for name, content in files.items():
        if not (folder / name).exists():
            (folder / name).parent.mkdir(exist_ok=True)
            with new_file(folder / name) as draft:
                draft.write_bytes(content)
