"""Every command and every Python function, on five policies, on the insurer and on a million.

Each book has two month-ends. The answers of the commands and of the functions must agree.
"""

import json
import shutil
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import duckdb

from .books import BEST_ESTIMATE, DEDUCTION, SWISS, Rows, agree, basis, book, project, timed
from .command import COMMAND, call, call_python

EMPTY_FLOW = "from prefect import flow; flow(name='empty')(lambda: None)()"
MARGIN_AND_POINTS = "\n[risk_margin]\n[model_points]\npoints = 200\n"
ANY_CHANGE = "[checks]\nmax_change = 10\n"
JANUARY = "2026-01-31"
Timings = Iterator[tuple[str, float]]


class Company(NamedTuple):
    """`january` is the configuration of the second date, and `contract` the options of a quote."""

    config: Path
    january: Path
    exits: Path
    contract: str = "--product endowment --entry-age 35 --term 30 --sex M"
    fits_a_notebook: bool = True


def insurer(folder: Path) -> Company:
    call(folder, COMMAND, "init", "--insurer", "insurer")
    config = folder / "insurer/valuation.toml"
    config.write_text(config.read_text() + MARGIN_AND_POINTS)
    contract = f"{Company._field_defaults['contract']} --basis K-2022"
    return Company(config, config, config.parent / "exits/2026-01.csv", contract, False)


def _mixed(folder: Path, size: int, settings: str) -> Company:
    """In January, 1% of the policies leave and 1% join, or at least one."""
    turnover = max(size // 100, 1)
    policies = book(size + turnover)
    config = project(folder, policies[:size], settings)
    duckdb.from_arrow(policies[turnover:]).write_csv(str(folder / "january.csv"))
    january = config.with_name("january.toml")
    january.write_text(config.read_text().replace("policies.csv", "january.csv"))
    left = policies["policy_id"][:turnover].to_pylist()
    rows = (f"{x},2026-01-15,{'lapse' if k % 10 else 'death'}\n" for k, x in enumerate(left))
    (folder / "exits.csv").write_text("policy,date,reason\n" + "".join(rows))
    return Company(config, january, folder / "exits.csv")


def _timings(company: Company) -> Timings:
    config, folder, answers = company.config, company.config.parent, dict[str, Any]()
    shutil.rmtree(folder / "store", ignore_errors=True)

    def command(name: str, *arguments: object) -> tuple[str, float]:
        seconds, (out, _) = timed(partial(call, folder, COMMAND, *arguments))
        answers[name] = json.loads(out) if "--json" in arguments else None
        return name, seconds

    def function(name: str, *arguments: object) -> tuple[str, float]:
        seconds, answers[name] = call_python(folder, *arguments)
        return name, seconds

    yield command("`check`", "check", config)
    yield command("`quote`", "quote", config, *company.contract.split())
    yield command("`preview`", "preview", config, "--json")
    yield command("`run`, through Prefect", "run", config)
    yield function("`lr.run(direct=True)`", "run", config)
    yield command("`run --direct`", "run", config, "--direct", "--force", "--json")
    yield command("`run`, when nothing has changed", "run", config)
    old, second = answers["`run --direct`"]["run_dir"], ("--date", JANUARY, "--direct", "--json")
    command("January", "run", company.january, *second)
    new = answers["January"]["run_dir"]
    policy = duckdb.read_parquet(f"{old}/policy_reserves.parquet").max("policy_id").fetchall()[0][0]

    yield command("`runs`", "runs", "store")
    yield command("`explain`", "explain", old, policy)
    yield command("`diff --exits`", "diff", old, new, "--exits", company.exits, "--json")
    yield command("`verify`", "verify", old)
    yield command("`verify --recompute`", "verify", old, "--recompute")
    yield command("`export`, to a workbook", "export", old, "store/export.xlsx")
    if company.fits_a_notebook:
        yield function("`lr.value_policies`", "value_policies", config)
    yield function("`lr.preview`", "preview", config)
    yield function("`Run.figures`", "figures", old)
    yield function('`Run.table("policy_reserves")`', "table", old)
    yield function("`Run.explain`", "explain", old, policy)
    yield function("`Run.diff`", "diff", old, new, company.exits)
    yield function("`Run.verify`", "verify", old)
    yield command("`sign`", "sign", old, "--by", "the benchmark")
    yield command("`withdraw`", "withdraw", new, "a benchmark")

    for name, answer in answers.items():
        if name != "January" and isinstance(answer, dict) and "reserve_booked" in answer:
            agree(answer["reserve_booked"], answers["`Run.figures`"], 1e-12, name)
    agree(answers["`Run.diff`"], answers["`diff --exits`"]["change"], 0, "the movement")


def _without_a_book(folder: Path) -> Timings:
    table = "builtin:ch-1988-93-male", "--interest", 0.03
    commands = {
        "`--help`": (COMMAND, "--help"),
        "`init`": (COMMAND, "init", "new"),
        "`table`": (COMMAND, "table", *table),
        "`demo`, through Prefect": (COMMAND, "demo", "new"),
        "`demo --direct`": (COMMAND, "demo", "new", "--direct"),
        "An empty Prefect flow": (sys.executable, "-c", EMPTY_FLOW),
        "Importing Great Expectations": (sys.executable, "-c", "import great_expectations"),
    }
    for name, command in commands.items():
        shutil.rmtree(folder / "new", ignore_errors=True)
        yield name, timed(partial(call, folder, *command))[0]
    yield "`lr.load_table`", call_python(folder, "load_table")[0]


def on_three_books(folder: Path, size: int) -> Rows:
    """Each is timed once, after the compiled code and Prefect's database have been made."""
    estimated = SWISS + basis() + DEDUCTION + BEST_ESTIMATE
    dict(_timings(_mixed(folder / "five", 5, estimated + "[risk_margin]\n" + ANY_CHANGE)))
    five = _mixed(folder / "five", 5, SWISS + basis() + ANY_CHANGE)
    large = _mixed(folder / "large", size // 10, estimated)
    columns = {
        "Five policies": dict(_timings(five)) | dict(_without_a_book(folder / "five")),
        "The insurer": dict(_timings(insurer(folder))),
        f"{size // 10:,} policies": dict(_timings(large)),
    }
    for name in columns["Five policies"]:
        cells = {title: f"{x[name]:.1f}" if name in x else "" for title, x in columns.items()}
        yield {"Work": name, **cells}
