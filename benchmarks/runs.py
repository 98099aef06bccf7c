"""Whole runs and commands beside their baselines."""

import json
import shutil
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa

from .books import (
    BEST_ESTIMATE,
    DEDUCTION,
    ONLY_PARQUET,
    REAL,
    SWISS,
    Rows,
    against,
    agree,
    basis,
    book,
    premiums_for,
    project,
    timed,
    with_settings,
)
from .command import COMMAND, Run, call, in_turns, run

EMPTY_FLOW = "from prefect import flow; flow(name='empty')(lambda: None)()"
BALANCE_KEYS = """\
portfolio.columns.policy_id = ["policy_id", "cover"]
portfolio.columns.rider = "cover"
portfolio.columns.currency = "currency"
portfolio.columns.given_reserve = "given"
portfolio.values.rider = { 1 = "no", 2 = "yes", 3 = "yes" }
booking.reserve = "zillmer"
booking.running_costs = true
booking.floor = "zero"
booking.reference_rate = 0.0157
"""
BALANCE_SHEET = """
[currencies]
reporting = "EUR"
rates = { CHF = 1.07 }
[treaties]
surplus = { covers.product = ["term", "whole_life"], retention = 100000, risk_premium = 0.9 }
quota = { issued_from = 2005-01-01, quota = 0.3, commission = 0.1 }
"""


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


def _row(name: str, made: Run) -> dict[str, str]:
    return {
        "Book": name,
        **{key.title(): f"{made.figures[key]:,}" for key in ("policies", "contracts", "cells")},
        "Seconds": f"{made.seconds:.1f}",
        "Less start-up": f"{made.net:.1f}",
        "Peak GiB": f"{made.gibibytes:.1f}",
    }


def whole_runs(folder: Path, size: int) -> Rows:
    config = project(folder, book(size))
    insured = duckdb.read_csv(str(folder / "policies.csv")).sum("sum_insured").fetchall()[0][0]
    runs = in_turns(folder, [config, with_settings(config, "once", ONLY_PARQUET)])
    for name, made in zip(("mixed", "in Parquet only"), runs, strict=True):
        agree(made.figures["sum_insured"], float(insured), 0, "the sum insured")
        agree(made.figures["reserve_exact"], runs[0].figures["reserve_exact"], 0, "the reserve")
        yield _row(name, made)


def audit_commands(folder: Path, size: int) -> Rows:
    """`explain` against the demo's, and `verify --recompute` against the run, less start-up."""
    five = project(folder / "five", book(5))
    start, small = timed(partial(run, five), 3)[0], run(five, keep=True).figures["run_dir"]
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


def other_files(folder: Path, size: int) -> Rows:
    policies = book(size // 10)
    towns = np.array(["Zürich", "Genève", "Bern", "Neuchâtel"])[np.arange(len(policies)) % 4]
    settings = f'portfolio.carry = ["town"]\n{SWISS}{basis()}'
    config = project(folder, policies.append_column("town", pa.array(towns)), settings)
    header, *lines = (folder / "policies.csv").read_text("utf-8").splitlines(True)
    for first in range(0, len(lines), 1000):
        (folder / f"small-{first:09}.csv").write_text(
            "".join([header, *lines[first : first + 1000]]), "utf-8"
        )
    rows = (",00;".join(line.replace(",", ";").rsplit(";", 1)) for line in lines)
    text = "".join(["Bestand für Dezember\n", header.replace(",", ";"), *rows])
    (folder / "export.csv").write_text(text, "cp1252", newline="\r\n")
    paths = {
        f"{len(lines) // 1000:,} files of 1,000 policies": "small-*.csv",
        "Windows-1252, semicolons, a title and decimal commas": "export.csv",
    }
    configs = [folder / f"{number}.toml" for number in range(len(paths))]
    for other, path in zip(configs, paths.values(), strict=True):
        other.write_text(config.read_text().replace("policies.csv", path))
    clean, *runs = in_turns(folder, [config, *configs])
    for name, made in zip(paths, runs, strict=True):
        agree(made.figures["reserve_exact"], clean.figures["reserve_exact"], 0, name)
        row = against(name, made.net, "one clean file", clean.net)
        yield row | {"Peak GiB": f"{made.gibibytes:.1f}, against {clean.gibibytes:.1f}"}


def under_a_memory_limit(folder: Path, size: int) -> Rows:
    config, totals = project(folder, book(size)), set()
    for limit in ("2GB", "700MB"):
        made = run(with_settings(config, limit, f'[compute]\nmemory_limit = "{limit}"'))
        totals.add(made.figures["reserve_exact"])
        agree(min(totals), max(totals), 0, "the reserve")
        yield {
            "Limit": limit,
            "Policies": f"{size:,}",
            "Seconds": f"{made.seconds:.1f}",
            "Peak GiB": f"{made.gibibytes:.1f}",
        }


def hard_books(folder: Path, size: int) -> Rows:
    names = [f"b{k}" for k in range(50)]
    (folder / "scale.csv").write_text("age,rate\n" + "".join(f"{x},0.015\n" for x in range(111)))
    improving = 'male"\nimprovement = { source = "../scale.csv" }\nbase_year = 1990'
    select = '[tables.men]\nsource = "soa:1076"\n[tables.women]\nsource = "soa:1081"\n'
    many = "".join(basis(name, 0.005 + k / 2000) for k, name in enumerate(names))
    books: dict[str, tuple[str, dict[str, Any]]] = {
        "mixed": (SWISS + basis(), {}),
        "select tables": (select + basis(), {}),
        "generational tables": (SWISS.replace('male"', improving) + basis(), {}),
        "50 bases": (SWISS + many, {"bases": names}),
        "all on two or three lives": (SWISS + basis(), {"joint": 1.0}),
    }
    configs = [
        project(folder / name, book(size // 10, **options), settings)
        for name, (settings, options) in books.items()
    ]
    runs = in_turns(folder, configs)
    for name, made in zip(books, runs, strict=True):
        yield _row(name, made) | {"Ratio": f"{made.net / runs[0].net:.1f}"}


def with_features(folder: Path, size: int) -> Rows:
    mixed = project(folder / "mixed", book(size // 10))
    real, settings = book(size // 10, True), SWISS + basis() + REAL
    real = real.append_column("premium", pa.array(premiums_for(real, settings)))
    configs = {"mixed": mixed, "real contracts": project(folder / "real", real, settings)}
    runs = in_turns(folder, list(configs.values()))
    for name, made in zip(configs, runs, strict=True):
        yield _row(name, made) | {"Ratio": f"{made.net / runs[0].net:.1f}"}


def with_a_balance_sheet(folder: Path, size: int) -> Rows:
    """Both books have a best estimate. The second uses every setting of the balance sheet."""
    policies, rng = book(size // 10), np.random.default_rng(0)
    costs = "expenses = { alpha = 0.03, zillmer = 0.02, gamma = 0.002, gamma_paid_up = 0.001 }\n"
    settings = SWISS + basis() + costs + DEDUCTION + BEST_ESTIMATE
    plain = project(folder / "plain", policies, settings)
    cover = rng.choice([1, 2, 3], len(policies), p=[0.8, 0.1, 0.1])
    for name, cells in {
        "cover": pa.array(cover),
        "currency": pa.array(rng.choice(["EUR", "CHF"], len(cover))),
        "given": pa.array(np.full(len(cover), 1000), mask=cover < 3),
    }.items():
        policies = policies.append_column(name, cells)
    whole = project(folder / "whole", policies, BALANCE_KEYS + settings + BALANCE_SHEET)
    without, made = in_turns(folder, [plain, whole])
    agree(made.figures["policies"], np.sum(cover == 1), 0, "the number of policies")
    yield against("The whole balance sheet", made.seconds, "the run without", without.seconds)


def a_movement(folder: Path, size: int) -> Rows:
    """A month in which 1% of the policies leave and 1% join, with and without a best estimate."""
    policies, turnover = book(size // 10), size // 1000
    left = policies["policy_id"][:turnover].to_pylist()
    rows = (f"{x},2026-01-15,{'lapse' if k % 10 else 'death'}\n" for k, x in enumerate(left))
    (folder / "exits.csv").write_text("policy,date,reason\n" + "".join(rows))
    for name, more in (("`diff --exits`", ""), ("the same with a best estimate", BEST_ESTIMATE)):
        settings = SWISS + basis() + DEDUCTION + more
        old = run(project(folder / f"old{len(more)}", policies[:-turnover], settings), keep=True)
        config = project(folder / f"new{len(more)}", policies[turnover:], settings)
        config.write_text(config.read_text().replace("2025-12-31", "2026-01-31"))
        new = run(config, keep=True)
        command = COMMAND, "diff", old.figures["run_dir"], new.figures["run_dir"], "--json"
        seconds, (out, _) = timed(partial(call, folder, *command, "--exits", "exits.csv"), 3)
        moved = json.loads(out)
        agree(sum(moved["sources"].values()), moved["accounts"]["surplus"], 1e-6, "the surplus")
        yield against(name, seconds, "the two runs", old.seconds + new.seconds)
