"""One call of a Python function, timed as a notebook's first. It prints the seconds and an answer.

This is run by its path, so that it can also time another release.
"""

import json
import sys
import time
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

import lifereserve as lr


def totals(frame: pd.DataFrame) -> dict[str, float]:
    return {n: float(frame[n].sum()) for n in ("reserve_booked", "best_estimate") if n in frame}


def value_policies(config: str) -> Callable[[], Any]:
    """For a project on the basis `main`. Its policies are in memory before the clock starts."""
    settings = tomllib.loads(Path(config).read_text())
    csv = Path(config).with_name("policies.csv")
    policies = pd.read_csv(csv, parse_dates=["issue_date"], engine="pyarrow")
    main, given = settings["bases"]["main"], settings["tables"]
    tables = {sex: lr.load_table(given[n]["source"]) for sex, n in main["table"].items()}
    basis = lr.Basis(**main | {"table": tables})
    sections = {name: settings.get(name) for name in ("best_estimate", "curves")}
    return lambda: totals(lr.value_policies(policies, basis, "2025-12-31", "unpaid", **sections))


CALLS: dict[str, Callable[..., Callable[[], Any]]] = {
    "load_table": lambda: lambda: lr.load_table("builtin:ch-1988-93-male").name,
    "value_policies": value_policies,
    "preview": lambda config: lambda: totals(lr.preview(config)),
    "run": lambda config: lambda: lr.run(config, force=True, direct=True).status,
    "figures": lambda run: lambda: lr.open_run(run).figures()["reserve_booked"],
    "table": lambda run: lambda: totals(lr.open_run(run).table("policy_reserves")),
    "explain": lambda run, policy: lambda: len(lr.open_run(run).explain(policy)),
    "diff": lambda old, new, exits: lambda: lr.open_run(old).diff(new, exits=exits)["change"],
    "verify": lambda run: lambda: bool(lr.open_run(run).verify()),
}

if __name__ == "__main__":
    call = CALLS[sys.argv[1]](*sys.argv[2:])
    started, answer = time.perf_counter(), call()
    print(json.dumps({"seconds": time.perf_counter() - started, "answer": answer}))
