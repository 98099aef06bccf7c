"""A synthetic book of loan covers in a workbook, beside a million mixed policies."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np
import xlsxwriter

from .books import SWISS, Rows, agree, basis, book, project
from .command import in_turns

SETTINGS = f"""\
portfolio.units.term = "months"
portfolio.defaults = {{ product = "loan", premium_term = 1 }}
{SWISS}{basis()}death_benefit = "immediate"
[products.loan]
death = {{ loan_interest = 0.08, repayments = 12 }}
surrender = false
"""
VALUATION_DATE = date(2025, 12, 31)


def write_loans(path: Path, size: int) -> None:
    """Terms run from 2 to 312 months, and most are short. All the loans are in force."""
    rng = np.random.default_rng(0)
    term = np.clip(rng.lognormal(4.1, 0.7, size).round(), 2, 312).astype(int)
    term[:2] = 2, 312
    days_ago = rng.integers(1, 28 * term)
    columns = {
        "policy_id": np.arange(1, size + 1),
        "sex": rng.choice(["M", "F"], size),
        "entry_age": rng.integers(20, 66, size),
        "issue_date": np.array([str(VALUATION_DATE - timedelta(int(n))) for n in days_ago]),
        "term": term,
        "sum_insured": rng.lognormal(9.5, 1, size).round(2),
        "interest": rng.choice(np.arange(4, 21) / 400, size),
        "benefit_rate": rng.choice([0.06, 0.12], size),
        "extra_mortality": rng.choice([0, 0.25, 0.5, 1], size, p=[0.94, 0.02, 0.02, 0.02]),
    }
    with xlsxwriter.Workbook(path) as file:
        sheet = file.add_worksheet()
        for number, (name, cells) in enumerate(columns.items()):
            sheet.write_column(0, number, [name, *cells.tolist()])


def beside_mixed_policies(folder: Path, size: int) -> Rows:
    mixed, loans = size // 10, size // 50
    configs = [project(folder / "mixed", book(mixed)), project(folder / "loans", None, SETTINGS)]
    configs[1].write_text(configs[1].read_text().replace("policies.csv", "loans.xlsx"))
    write_loans(folder / "loans" / "loans.xlsx", loans)
    runs = in_turns(folder, configs)
    agree(runs[1].figures["policies"], loans, 0, "the loans in force")
    for name, made in zip(("mixed, in a CSV file", "loans, in a workbook"), runs, strict=True):
        yield {
            "Book": name,
            "Policies": f"{made.figures['policies']:,}",
            "Seconds": f"{made.seconds:.1f}",
            "Peak GiB": f"{made.gibibytes:.1f}",
            "Ratio": f"{made.seconds / runs[0].seconds:.1f}",
        }
