"""The installed command, timed from outside.

Books are run with `--direct`. Start-up is the time that the same command takes on five policies.
"""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import psutil

from lifereserve.store import manifest

from .books import book, project, timed

TURNS = 3
COMMAND = Path(sysconfig.get_path("scripts")) / "lifereserve"
QUIET = {"DO_NOT_TRACK": "1", "PREFECT_SERVER_ANALYTICS_ENABLED": "false"}


class Run(NamedTuple):
    seconds: float
    gibibytes: float
    figures: dict[str, Any]
    start: float = 0

    @property
    def net(self) -> float:
        return self.seconds - self.start


def call(folder: Path, *command: object, code: Path | None = None) -> tuple[str, float]:
    """A command's output, and the most memory that it and its children held, in GiB.

    `code` is a folder with another `lifereserve`, to take the place of the installed one.
    """
    environment = {name: v for name, v in os.environ.items() if not name.startswith("PREFECT")}
    environment |= QUIET | {"PREFECT_HOME": str(folder / "prefect")}
    environment["PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS"] = "180"
    environment |= {"PYTHONPATH": str(code)} if code else {}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # pip compiles what it installs
    peak, out, log = 0, folder / "out", folder / "log"
    with out.open("w") as stdout, log.open("w") as stderr:
        arguments = list(map(str, command))
        process = psutil.Popen(arguments, cwd=folder, env=environment, stdout=stdout, stderr=stderr)
        while process.poll() is None:
            with suppress(psutil.Error, subprocess.TimeoutExpired):
                peak = max(peak, sum(p.memory_info().rss for p in (process, *process.children())))
                process.wait(0.1)
    if process.returncode:
        raise SystemExit(f"{arguments} failed:\n{out.read_text()}{log.read_text()}")
    return out.read_text(), peak / 2**30


def call_python(folder: Path, *arguments: object, code: Path | None = None) -> tuple[float, Any]:
    """The seconds and the answer of a function in `python_call.py`."""
    script = Path(__file__).with_name("python_call.py")
    made = json.loads(call(folder, sys.executable, "-P", script, *arguments, code=code)[0])
    return made["seconds"], made["answer"]


def run(config: Path, keep: bool = False) -> Run:
    """One run, which must pass every gate. Its store is removed unless it is to be kept."""
    command = COMMAND, "run", config, "--direct", "--json"
    seconds, (out, memory) = timed(lambda: call(config.parent, *command))
    figures = json.loads(out)
    outputs = manifest.read(Path(figures["run_dir"]))["outputs"]
    figures |= {name: outputs[f"{name}.parquet"]["rows"] for name in ("contracts", "cells")}
    if not keep:
        shutil.rmtree(config.parent / "store")
    return Run(seconds, memory, figures)


def in_turns(folder: Path, configs: Sequence[Path]) -> list[Run]:
    """Each project's median run. Taking turns spreads the machine's moods evenly."""
    five, turns = project(folder / "five", book(5)), []
    for _ in range(TURNS):
        start = run(five).seconds
        turns.append([run(config)._replace(start=start) for config in configs])
    return [
        Run(
            median(made.seconds for made in runs),
            max(made.gibibytes for made in runs),
            runs[0].figures,
            median(made.start for made in runs),
        )
        for runs in zip(*turns, strict=True)
    ]
