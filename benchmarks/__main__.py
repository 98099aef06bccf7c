"""Run the benchmarks, or those named, and print each as a Markdown table.

Books are seeded and synthetic. An answer that disagrees with its baseline stops the command.
"""

import argparse
import os
import platform
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

from . import (
    accuracy,
    cluster,
    commands,
    kernel,
    limits,
    loans,
    looking_ahead,
    model_points,
    network,
    release,
    runs,
    term_model,
)
from .books import Rows

BENCHMARKS: dict[str, Callable[[Path, int], Rows]] = {
    "commands": commands.on_three_books,
    "release": release.against_the_release,
    "kernel": kernel.beside_other_libraries,
    "files": runs.other_files,
    "cluster": cluster.on_local_workers,
    "network": network.across_hosts,
    "memory": runs.under_a_memory_limit,
    "features": runs.with_features,
    "loans": loans.beside_mixed_policies,
    "balance": runs.with_a_balance_sheet,
    "projection": term_model.beside_other_models,
    "margin": looking_ahead.with_a_margin,
    "points": model_points.errors_of_points,
    "modes": accuracy.modes,
    "groups": accuracy.groups_as_the_book_grows,
    "limits": lambda folder, _: limits.at_their_values(folder, arguments.case),
}

parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(BENCHMARKS))
parser.add_argument("--policies", type=int, default=10_000_000, help="the largest book")
parser.add_argument(
    "--case", action="append", choices=limits.CASES, help="of `limits`; may be repeated"
)
arguments: argparse.Namespace = parser.parse_args()
if unknown := set(arguments.names) - set(BENCHMARKS):
    parser.error(f"no benchmark {unknown.pop()!r}; use {', '.join(BENCHMARKS)}")

print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
for name in arguments.names or BENCHMARKS:
    print(f"\n## {name}\n")
    with TemporaryDirectory() as folder:
        for number, row in enumerate(BENCHMARKS[name](Path(folder), arguments.policies)):
            if number == 0:
                print(f"| {' | '.join(row)} |\n{'|---' * len(row)}|")
            print(f"| {' | '.join(row.values())} |", flush=True)
