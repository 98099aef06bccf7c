"""Today's code against the last release, in alternating runs, with their answers compared."""

import io
import json
import shutil
import subprocess
import sys
import tarfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import pyarrow as pa

from .books import BEST_ESTIMATE, DEDUCTION, SWISS, Rows, agree, basis, book, project, timed
from .command import COMMAND, TURNS, call, call_python
from .commands import JANUARY, insurer

RELEASE, ITS_OWN_LIBRARIES = "d6ad270", ["chardetng-py==0.3.5"]
ANSWERS = ("reserve_booked", "best_estimate", "risk_margin", "change")
Code = Path | None
"""A folder with another `lifereserve`, or None for the installed one."""
Timing = tuple[float, dict[str, Any], float | None]
"""Seconds, figures and any peak of memory in GiB."""


def term_policies(size: int) -> pa.Table:
    """They pay monthly, and are in any month of their terms."""
    rng = np.random.default_rng(37)
    term = rng.integers(8, 41, size)
    columns = {
        "policy_id": np.arange(size),
        "product": np.full(size, "term"),
        "sex": rng.choice(["M", "F"], size),
        "entry_age": rng.integers(18, 60, size),
        "issue_date": np.datetime64("2025-12-31") - rng.integers(1, 365 * term),
        "term": term,
        "premium_term": rng.integers(5, term + 1),
        "frequency": np.full(size, 12),
        "sum_insured": 1000 * rng.integers(10, 1000, size),
    }
    return pa.table(columns)


def _unpacked(folder: Path) -> Path:
    archive = subprocess.check_output(["git", "archive", RELEASE], cwd=Path(__file__).parents[1])
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder / "lifereserve", filter="data")
    call(folder, sys.executable, "-m", "pip", "install", "--target", folder, *ITS_OWN_LIBRARIES)
    return folder


def _command(folder: Path, *arguments: object, code: Code, fresh: str = "store") -> Timing:
    shutil.rmtree(folder / fresh, ignore_errors=True)
    seconds, (out, memory) = timed(partial(call, folder, COMMAND, *arguments, "--json", code=code))
    return seconds, json.loads(out), memory


def _run(config: Path) -> Callable[..., Timing]:
    return partial(_command, config.parent, "run", config, "--direct")


def _function(name: str, config: Path, code: Code) -> Timing:
    return *call_python(config.parent, name, config, code=code), None


def _works(folder: Path, size: int, release: Path) -> Iterator[tuple[str, Callable[..., Timing]]]:
    """Each book is written when its turn comes. The insurer is first, and compiles both codes."""
    config, _, exits, *_ = insurer(folder)
    dates = [("run", config, "--direct", "--json", "--date", d) for d in ("2025-12-31", JANUARY)]
    runs = [json.loads(call(folder, COMMAND, *run, code=release)[0])["run_dir"] for run in dates]
    diff = partial(_command, folder, "diff", *runs, "--exits", exits)
    for code in (None, release):
        diff(code=code)
    yield "The insurer: `diff`", diff
    _run(config)(code=None)
    yield "The insurer: `run`", _run(config)
    yield "The insurer: `preview`", partial(_command, folder, "preview", config)
    yield "`demo`", partial(_command, folder, "demo", "demo", "--direct", fresh="demo")

    many, settings = size // 10, SWISS + basis() + DEDUCTION + BEST_ESTIMATE
    term = project(folder / "term", term_policies(many), settings)
    yield f"{many:,} term policies: `value_policies`", partial(_function, "value_policies", term)
    yield "The same: `lr.preview`", partial(_function, "preview", term)
    yield "The same: `preview`", partial(_command, term.parent, "preview", term)
    yield "The same: `run`", _run(term)
    names = [f"b{k}" for k in range(50)]
    bases = SWISS + "".join(basis(name, 0.005 + k / 2000) for k, name in enumerate(names))
    yield f"{many:,} on 50 bases", _run(project(folder / "bases", book(many, bases=names), bases))
    yield f"{many:,} on joint lives", _run(project(folder / "joint", book(many, joint=1.0)))
    yield f"{size:,} mixed policies", _run(project(folder / "mixed", book(size)))


def against_the_release(folder: Path, size: int) -> Rows:
    release = _unpacked(folder / "release")
    for name, work in _works(folder, size, release):
        turns = [(work(code=None), work(code=release)) for _ in range(TURNS)]
        (_, ours, memory), (_, theirs, _) = turns[0]
        for figure in [figure for figure in ANSWERS if isinstance(theirs.get(figure), float)]:
            agree(ours[figure], theirs[figure], 1e-9, f"{figure} of {name}")
        now, then = (median(turn[side][0] for turn in turns) for side in (0, 1))
        yield {
            "Work": name,
            "Seconds": f"{now:.1f}",
            f"At {RELEASE}": f"{then:.1f}",
            "Times as fast": f"{median(old[0] / new[0] for new, old in turns):.2f}",
            "Peak GiB": f"{memory:.1f}" if memory else "",
        }
