"""Where a user waits on a small book: start-up, previews, many bases and many faults."""

import json
import shutil
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median

import pyarrow as pa

import lifereserve as lr

from .books import SWISS, Rows, against, agree, basis, book, project, timed
from .command import COMMAND, TURNS, call, in_turns


def on_small_books(folder: Path, _: int) -> Rows:
    yield from _demo(folder)
    yield from _bases_and_faults(folder)
    policies, on = book(5).to_pandas(), lr.Basis(lr.load_table("builtin:ch-1988-93-male"), 0.025)
    first, later = (
        timed(partial(lr.value_policies, policies, on, "2025-12-31"), n) for n in (1, 5)
    )
    yield against("`value_policies` on five policies", later[0], "its first call", first[0])


def _demo(folder: Path) -> Rows:
    def demo() -> tuple[str, float]:
        shutil.rmtree(folder / "demo", ignore_errors=True)
        return call(folder, COMMAND, "demo", "demo", "--direct", "--json")

    commands: list[Callable[[], tuple[str, float]]] = [
        demo,
        partial(call, folder, COMMAND, "preview", "demo/valuation.toml", "--json"),
        partial(call, folder, sys.executable, "-c", "import great_expectations"),
    ]
    turns = [[timed(command) for command in commands] for _ in range(TURNS)]
    made, previewed = (json.loads(out) for _, (out, _) in turns[0][:2])
    for name in ("reserve_booked", "best_estimate"):
        agree(previewed[name], made[name], 0, f"the preview's {name}")
    *ours, imported = (median(s for s, _ in runs) for runs in zip(*turns, strict=True))
    for name, seconds in zip(("`demo --direct`", "`preview` of the demo"), ours, strict=True):
        yield against(name, seconds, "importing Great Expectations", imported)


def _bases_and_faults(folder: Path) -> Rows:
    """The 500 bases repeat the rates of the 50. Every faulty row has a fault of its own."""
    configs = []
    for count in (50, 500):
        names = [f"b{k}" for k in range(count)]
        bases = "".join(basis(name, 0.005 + k % 50 / 2000) for k, name in enumerate(names))
        policies = book(2000).append_column("basis", pa.array(names * (2000 // count)))
        configs.append(project(folder / str(count), policies, SWISS + bases))

    sound = book(300_000)
    settings = f'portfolio.on_invalid = "quarantine"\nchecks.max_quarantined = 1\n{SWISS}{basis()}'
    sums = ["1000", *(f"x{row}" for row in range(1, len(sound)))]  # a run needs one sound row
    faulty = sound.drop_columns("sum_insured").append_column("sum_insured", pa.array(sums))
    configs += [project(folder / f"rows-{k}", x, settings) for k, x in enumerate((sound, faulty))]

    few, many, clean, refused = in_turns(folder, configs)
    agree(many.figures["reserve_exact"], few.figures["reserve_exact"], 0, "the reserve")
    quarantined = refused.figures["reconciliation"]["quarantined"]["input_rows"]
    agree(quarantined, len(sound) - 1, 0, "the rows in quarantine")
    yield against("2,000 policies on 500 bases", many.seconds, "on 50", few.seconds)
    yield against("300,000 faulty rows", refused.seconds, "as many sound ones", clean.seconds)
