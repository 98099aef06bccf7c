"""The installed command, timed from outside.

Books are run with `--direct`. Start-up is the time that the same command takes on five policies.
"""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import duckdb
import numpy as np
import psutil
import pyarrow as pa

from lifereserve.store import manifest

from .books import ONLY_PARQUET, OUTLOOK, REAL, SWISS, Rows, agree, basis, book, project, timed
from .floor import floors

COMMAND = Path(sysconfig.get_path("scripts")) / "lifereserve"
EMPTY_FLOW = "from prefect import flow; flow(name='empty')(lambda: None)()"
QUIET = {"DO_NOT_TRACK": "1", "PREFECT_SERVER_ANALYTICS_ENABLED": "false"}


class Run(NamedTuple):
    seconds: float
    gibibytes: float
    figures: dict[str, Any]


def call(folder: Path, *command: object) -> tuple[str, float]:
    """A command's output, and the most memory that it held, in GiB, without Prefect's server."""
    environment = {name: v for name, v in os.environ.items() if not name.startswith("PREFECT")}
    environment |= QUIET | {"PREFECT_HOME": str(folder / "prefect")}
    environment["PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS"] = "180"
    peak, out, log = 0, folder / "out", folder / "log"
    with out.open("w") as stdout, log.open("w") as stderr:
        arguments = list(map(str, command))
        process = psutil.Popen(arguments, cwd=folder, env=environment, stdout=stdout, stderr=stderr)
        while process.poll() is None:
            with suppress(psutil.Error, subprocess.TimeoutExpired):
                peak = max(peak, process.memory_info().rss)
                process.wait(0.05)
    if process.returncode:
        raise SystemExit(f"{arguments} failed:\n{out.read_text()}{log.read_text()}")
    return out.read_text(), peak / 2**30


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


def least_run(folder: Path) -> float:
    config = project(folder, book(5))
    return sorted(run(config).seconds for _ in range(3))[1]


def start_up(folder: Path, _: int) -> Rows:
    def demo(*options: str) -> None:
        shutil.rmtree(folder / "demo", ignore_errors=True)
        call(folder, COMMAND, "demo", "demo", *options)

    call(folder, COMMAND, "init", "small")
    config, small = "demo/valuation.toml", (COMMAND, "run", "small/valuation.toml", "--force")
    commands: dict[str, Callable[[], object]] = {
        "an empty Prefect flow": partial(call, folder, sys.executable, "-c", EMPTY_FLOW),
        "`demo`": demo,
        "`demo --direct`": partial(demo, "--direct"),
        "`run` on the five policies of `init`": partial(call, folder, *small),
        "the same with `--direct`": partial(call, folder, *small, "--direct"),
        "`run` on the demo, reused": partial(call, folder, COMMAND, "run", config),
        "`check` on the demo": partial(call, folder, COMMAND, "check", config),
        "`table`": partial(
            call, folder, COMMAND, "table", "builtin:ch-1939-44-male", "--interest", 0.03
        ),
        "`--help`": partial(call, folder, COMMAND, "--help"),
    }
    # Taking turns spreads the machine's moods evenly. The first round creates Prefect's database.
    rounds = [[timed(command)[0] for command in commands.values()] for _ in range(4)][1:]
    medians = [sorted(seconds)[1] for seconds in zip(*rounds, strict=True)]
    for name, seconds in zip(commands, medians, strict=True):
        yield {"Work": name, "Seconds": f"{seconds:.2f}", "Ratio": f"{seconds / medians[0]:.2f}"}


def _copy(folder: Path) -> tuple[float, float]:
    """The seconds that DuckDB takes to copy the portfolio to Parquet, and its sum insured."""
    with duckdb.connect() as con:
        con.execute("set enable_progress_bar = false")
        source, target = str(folder / "policies.csv"), str(folder / "copy.parquet")
        seconds = timed(lambda: con.read_csv(source).write_parquet(target), 3)[0]
        return seconds, float(con.read_parquet(target).sum("sum_insured").fetchall()[0][0])


def _row(name: str, made: Run, start: float) -> dict[str, str]:
    return {
        "Book": name,
        **{key.title(): f"{made.figures[key]:,}" for key in ("policies", "contracts", "cells")},
        "Seconds": f"{made.seconds:.1f}",
        "Less start-up": f"{made.seconds - start:.1f}",
        "Peak GiB": f"{made.gibibytes:.1f}",
    }


def beside_a_plain_copy(folder: Path, size: int) -> Rows:
    start = least_run(folder)
    for policies in (size // 10, size):
        project(folder, book(policies))
        copying, insured = _copy(folder)
        both = run(project(folder, None), keep=True)
        least = floors(folder / "policies.csv", Path(both.figures["run_dir"]))
        shutil.rmtree(folder / "store")
        once = run(project(folder, None, SWISS + basis() + ONLY_PARQUET))
        for name, made, floor in zip(
            ("mixed", "in Parquet only"), (both, once), least, strict=True
        ):
            agree(made.figures["sum_insured"], insured, 0, "the sum insured")
            agree(made.figures["reserve_exact"], both.figures["reserve_exact"], 0, "the reserve")
            ratios = {"Ratio": made.seconds - start, "Floor": floor}
            yield (
                _row(name, made, start)
                | {"Copy": f"{copying:.2f}"}
                | {key: f"{seconds / copying:.1f}" for key, seconds in ratios.items()}
            )


def audit_commands(folder: Path, size: int) -> Rows:
    """`explain` against the demo's, and `verify --recompute` against the run, less start-up."""
    start, small = least_run(folder), run(project(folder, book(5)), keep=True).figures["run_dir"]
    least = timed(partial(call, folder, COMMAND, "verify", small, "--recompute"), 3)[0]
    demo = json.loads(call(folder, COMMAND, "demo", "demo", "--direct", "--json")[0])["run_dir"]
    made = run(project(folder, book(size)), keep=True)
    large, last = made.figures["run_dir"], f"P{size:08}"
    usual = timed(partial(call, folder, COMMAND, "explain", demo, "P00000042"), 3)[0]
    explaining, (text, _) = timed(partial(call, folder, COMMAND, "explain", large, last), 3)
    agree(text.count(f"policies.csv, row {size + 1} "), 1, 0, "the row that is explained")
    verifying, (text, _) = timed(partial(call, folder, COMMAND, "verify", large, "--recompute"))
    agree(text.count("every figure is identical"), 1, 0, "the recomputation")
    yield against("`explain`", explaining, "the demo's", usual)
    yield against("`verify --recompute`", verifying - least, "the run", made.seconds - start)


def against(name: str, seconds: float, other: str, theirs: float) -> dict[str, str]:
    return {
        "Work": name,
        "Seconds": f"{seconds:.1f}",
        "Against": other,
        "Its seconds": f"{theirs:.1f}",
        "Ratio": f"{seconds / theirs:.2f}",
    }


def other_files(folder: Path, size: int) -> Rows:
    start, policies = least_run(folder), book(size // 10)
    towns = np.array(["Zürich", "Genève", "Bern", "Neuchâtel"])[np.arange(len(policies)) % 4]
    policies = policies.append_column("town", pa.array(towns))
    config = project(folder, policies)
    clean, (header, *lines) = (
        run(config),
        (folder / "policies.csv").read_text("utf-8").splitlines(True),
    )

    def again(name: str, path: str) -> dict[str, str]:
        config.write_text(config.read_text().replace("policies.csv", path))
        made = run(config)
        config.write_text(config.read_text().replace(path, "policies.csv"))
        agree(made.figures["reserve_exact"], clean.figures["reserve_exact"], 0, name)
        row = against(name, made.seconds - start, "one clean file", clean.seconds - start)
        return row | {"Peak GiB": f"{made.gibibytes:.1f}, against {clean.gibibytes:.1f}"}

    for first in range(0, len(lines), 1000):
        (folder / f"small-{first:09}.csv").write_text(
            "".join([header, *lines[first : first + 1000]]), "utf-8"
        )
    yield again(f"{len(lines) // 1000:,} files of 1,000 policies", "small-*.csv")
    rows = (",00;".join(line.replace(",", ";").rsplit(";", 1)) for line in lines)
    text = "".join(["Bestand für Dezember\n", header.replace(",", ";"), *rows])
    (folder / "export.csv").write_text(text, "cp1252", newline="\r\n")
    yield again("Windows-1252, semicolons, a title and decimal commas", "export.csv")


def under_a_memory_limit(folder: Path, size: int) -> Rows:
    start, totals = least_run(folder), set()
    project(folder, book(size))
    for limit in ("2GB", "700MB"):
        made = run(project(folder, None, f'{SWISS}{basis()}[compute]\nmemory_limit = "{limit}"'))
        totals.add(made.figures["reserve_exact"])
        agree(min(totals), max(totals), 0, "the reserve")
        yield _row(f"mixed, {limit}", made, start)


def hard_books(folder: Path, size: int) -> Rows:
    start, names = least_run(folder), [f"b{k}" for k in range(50)]
    (folder / "scale.csv").write_text("age,rate\n" + "".join(f"{x},0.015\n" for x in range(111)))
    improving = 'male"\nimprovement = { source = "scale.csv" }\nbase_year = 1990'
    select = '[tables.men]\nsource = "soa:1076"\n[tables.women]\nsource = "soa:1081"\n'
    many = "".join(basis(name, 0.005 + k / 2000) for k, name in enumerate(names))
    books: dict[str, tuple[str, dict[str, Any]]] = {
        "mixed": (SWISS + basis(), {}),
        "select tables": (select + basis(), {}),
        "generational tables": (SWISS.replace('male"', improving) + basis(), {}),
        "50 bases": (SWISS + many, {"bases": names}),
        "all on two or three lives": (SWISS + basis(), {"joint": 1.0}),
    }
    first = None
    for name, (settings, options) in books.items():
        made = run(project(folder, book(size // 10, **options), settings))
        first = first or made
        yield _row(name, made, start) | {
            "Ratio": f"{(made.seconds - start) / (first.seconds - start):.1f}"
        }


def with_features(folder: Path, size: int) -> Rows:
    start, plain, shocks = least_run(folder), SWISS + basis(), "life_shocks = true"
    books: list[tuple[str, str, int, bool]] = [
        ("mixed", plain, size // 10, False),
        ("with the best estimate", plain + OUTLOOK, size // 10, False),
        ("and the life shocks", plain + OUTLOOK + shocks, size // 10, False),
        ("real contracts", SWISS + basis() + REAL, size // 10, True),
        ("with the best estimate", plain + OUTLOOK, size, False),
    ]
    first = None
    for name, settings, policies, real in books:
        made = run(project(folder, book(policies, real), settings))
        first = first or made
        if not real and policies == size // 10:
            agree(made.figures["reserve_exact"], first.figures["reserve_exact"], 0, "the reserve")
        ratio = (made.seconds - start) / (first.seconds - start)
        yield _row(name, made, start) | {"Ratio": f"{ratio:.1f}"}
