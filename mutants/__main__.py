"""Plant each bug of bugs.toml, or those named, and print which gates block it.

Every bug there moves a published figure. The command fails unless the sound code publishes and a
gate blocks each bug; a crash does not count, nor does a check on the data.
"""

import argparse
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

from . import books, month_periods, months, periods, projected
from .planting import bugs, compile_projection, run_with


def write(folder: Path, name: str) -> Path:
    """Write the project of that name, and give the path of its configuration."""
    if only := {"period": periods, "months": months, "month_period": month_periods}.get(name):
        return only.write(folder)
    return (projected if name in projected.BOOKING else books).write(folder, name)


parser = argparse.ArgumentParser("python -m mutants", description=__doc__)
parser.add_argument("names", nargs="*", metavar="NAME")
names = parser.parse_args().names
chosen = [bug for bug in bugs() if bug.name in names or not names]
if unknown := set(names) - {bug.name for bug in chosen}:
    parser.error(f"no bug {unknown.pop()!r} in bugs.toml")

# Each copy of the code takes the compiled projection along, and needs it anew only if it differs.
compile_projection()
with TemporaryDirectory() as folder, ThreadPoolExecutor(os.cpu_count()) as pool:
    configs = {name: write(Path(folder) / name, name) for name in {bug.book for bug in chosen}}
    for name, sound in zip(
        configs, pool.map(run_with, [None] * len(configs), configs.values()), strict=True
    ):
        if sound.status != "published":
            sys.exit(f"Without any bug, the project {name} is not published: {sound.why}")
    print("| Bug | In | Outcome |\n|---|---|---|")
    blocked = 0
    for bug, result in zip(
        chosen, pool.map(lambda b: run_with(b, configs[b.book]), chosen), strict=True
    ):
        blocked += result.status == "failed"
        outcome = "blocked by" if result.status == "failed" else result.status.upper()
        print(f"| {bug.name} | {bug.file} | {outcome} {result.why} |", flush=True)
print(f"\n{blocked} of {len(chosen)} bugs were blocked by a gate.")
sys.exit(blocked < len(chosen))
