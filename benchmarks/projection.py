"""The projection on distinct and repeated contracts, beside a bare loop and an earlier release.

A step's seconds are those that a run logs for it, so they include loading the compiled code.
"""

import io
import json
import re
import subprocess
import sys
import tarfile
from pathlib import Path
from statistics import median
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa

from lifereserve.actuarial.arrays import Floats, Ints
from lifereserve.actuarial.projection.compiler import compiled
from lifereserve.readers.tables import load_table

from .books import (
    BEST_ESTIMATE,
    DEDUCTION,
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
from .command import TURNS, call, in_turns, run

RELEASE = "8892720"
"""The last release that projected with matrix products."""
ROOT = Path(__file__).parents[1]
MAIN = "import sys; sys.path[:0] = sys.argv.pop(1).split(); from lifereserve.cli.main import main"
LOADED = """surrender_deduction = 0.05
expenses.alpha = 0.04
expenses.zillmer = 0.025
expenses.beta = 0.02
expenses.gamma = 0.002
expenses.gamma_paid_up = 0
expenses.max_alpha_term = 35
"""
NOT_TERMS = ("policy_id", "issue_date", "sum_insured", "premium", "bonus", "backdated_years")


def distinct(policies: pa.Table, size: int) -> pa.Table:
    """The first policies whose terms all differ."""
    terms = ", ".join(name for name in policies.column_names if name not in NOT_TERMS)
    first = f"row_number() over (partition by {terms} order by policy_id) = 1"
    query = f"from policies qualify {first} order by policy_id limit {size}"
    return duckdb.connect().query(query).to_arrow_table()


def step(config: Path, code: Path | None = None) -> tuple[float, dict[str, Any]]:
    """The seconds of a run's projection, and its figures. `code` holds another `lifereserve`."""
    script = f"import os; os.environ['LIFERESERVE_DEBUG'] = '1'; {MAIN}; sys.exit(main())"
    command = "run", config, "--direct", "--json", "--force"
    out, _ = call(config.parent, sys.executable, "-c", script, code or "", *command)
    log = (config.parent / "log").read_text()
    return float(re.findall(r"Projecting the best estimate took (\S+) s", log)[0]), json.loads(out)


@compiled
def bare_loop(
    dying: Floats, age: Ints, month: Ints, term: Ints, paying: Ints, sums: Floats, rates: Floats
) -> float:
    """`BEST_ESTIMATE` for yearly premiums. `sums` are paid on death, at maturity and as premium."""
    total, (discount, maintenance, lapsing, commission) = 0.0, rates
    for p in range(len(age)):
        in_force, (death, maturity, premium) = 1.0, sums[p]
        for k in range(month[p], 12 * term[p]):
            j, t = k - month[p], k // 12
            costs = maintenance[j]
            if k % 12 == 0 and t < paying[p]:
                costs += premium * (commission[t] + 0.01 - 1)
            deaths = in_force * dying[age[p] + t]
            total += in_force * costs * discount[j] + deaths * death * discount[j + 1]
            in_force = (in_force - deaths) * (1 - lapsing[t] * (k + 1 < 12 * term[p]))
        total += in_force * maturity * discount[12 * term[p] - month[p]]
    return total


def _beside_bare_loop(folder: Path, size: int) -> dict[str, str]:
    rng, many = np.random.default_rng(0), 20 * size
    age = rng.integers(10, 61, many)
    term = rng.integers(5, np.minimum(90 - age, 50) + 1)
    drawn = {
        "policy_id": np.arange(many),
        "product": rng.choice(["endowment", "term", "pure_endowment"], many),
        "sex": rng.choice(["M", "F"], many),
        "entry_age": age,
        "term": term,
        "premium_term": rng.integers(2, term + 1),
    }
    policies = distinct(pa.table(drawn), size)
    x = {name: policies[name].to_numpy() for name in drawn}
    month, insured = rng.integers(1, 12 * x["term"]), 1000.0 * rng.integers(10, 500, size)
    more = {"duration": month, "sum_insured": insured}
    # The bare loop pays nothing on a lapse, and a deduction must be less than 1.
    nothing_on_lapse = f"{basis()}surrender_deduction = {1 - 1e-12}\n"
    settings = f'portfolio.units.duration = "months"\n{SWISS}{nothing_on_lapse}{BEST_ESTIMATE}'
    more["premium"] = premiums_for(pa.table(x | more), settings)
    config = project(folder, pa.table(x | more), settings)

    q = [load_table(f"builtin:ch-1988-93-{sex}").q[:100] for sex in ("male", "female")]
    j, t = np.arange(601), np.minimum(np.arange(601), 2)
    lapsing = 1 - (1 - np.array([0.1, 0.05, 0.03])[t]) ** (1 / 12)
    rates = [1.02 ** (-j / 12), 5 * 1.01 ** (j / 12), lapsing, np.array([0.5, 0.02, 0.02])[t]]
    sums = [insured * (x["product"] != name) for name in ("pure_endowment", "term")]
    arguments = (
        1 - (1 - 0.8 * np.concatenate(q)) ** (1 / 12),
        x["entry_age"] + 100 * (x["sex"] == "F"),
        *(month, x["term"], x["premium_term"]),
        *(np.column_stack([*sums, more["premium"]]), np.array(rates)),
    )
    seconds, total = timed(lambda: bare_loop(*arguments), 5)
    steps = [step(config) for _ in range(TURNS)]
    agree(steps[0][1]["best_estimate"], total, 1e-9, "the bare loop")
    ours = median(taken for taken, _ in steps)
    return against("The step on single lives, no scenarios", ours, "a bare compiled loop", seconds)


def distinct_contracts(folder: Path, size: int) -> tuple[Path, Path]:
    """A project like the demo without the best estimate, and with it and the life shocks."""
    policies = book(6 * size, real=True, joint=0.05, extras=True)
    plain = project(folder, distinct(policies, size), SWISS + basis() + LOADED + REAL)
    return plain, with_settings(plain, "shocks", BEST_ESTIMATE + "life_shocks = true")


def _release(folder: Path) -> Path:
    archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder / "release/lifereserve", filter="data")
    return folder / "release"


def on_distinct_contracts(folder: Path, size: int) -> Rows:
    release = _release(folder)
    plain, shocks = distinct_contracts(folder / "book", size // 100)
    without, made = in_turns(folder, [plain, shocks])
    agree(made.figures["reserve_exact"], without.figures["reserve_exact"], 0, "the reserve")
    yield against("A run with the life shocks", made.seconds, "the run without", without.seconds)

    turns = [(step(shocks), step(shocks, release)) for _ in range(TURNS)]
    (_, ours), (_, theirs) = turns[0]
    agree(ours["best_estimate"], theirs["best_estimate"], 1e-10, "the release's best estimate")
    now, then = (median(turn[side][0] for turn in turns) for side in (0, 1))
    yield against("Its projection step", now, f"the step of {RELEASE}", then)
    yield _beside_bare_loop(folder / "single", size // 100)


def on_repeated_contracts(folder: Path, size: int) -> Rows:
    """The largest book has policies in most months of most contracts. Each run is timed once."""
    plain = project(folder, book(size), SWISS + basis() + DEDUCTION)
    estimated = with_settings(plain, "estimated", BEST_ESTIMATE)
    without, made = run(plain), run(estimated)
    agree(made.figures["reserve_exact"], without.figures["reserve_exact"], 0, "the reserve")
    row = against("A run with the best estimate", made.seconds, "the run without", without.seconds)
    yield row | {"Peak GiB": f"{made.gibibytes:.1f}"}
    (now, ours), (then, theirs) = step(estimated), step(estimated, _release(folder))
    agree(ours["best_estimate"], theirs["best_estimate"], 1e-10, "the release's best estimate")
    yield against("Its projection step", now, f"the step of {RELEASE}", then) | {"Peak GiB": ""}
