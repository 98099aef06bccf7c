"""Whole runs beside their baselines."""

from pathlib import Path

import numpy as np
import pyarrow as pa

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
    with_settings,
)
from .command import Run, in_turns, run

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


def _row(name: str, made: Run) -> dict[str, str]:
    return {
        "Book": name,
        **{key.title(): f"{made.figures[key]:,}" for key in ("policies", "contracts", "cells")},
        "Seconds": f"{made.seconds:.1f}",
        "Less start-up": f"{made.net:.1f}",
        "Peak GiB": f"{made.gibibytes:.1f}",
    }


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
