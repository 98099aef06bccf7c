"""The synthetic project `months`: contracts in months, with own rates and loadings for each policy.

It has no best estimate. A few of its rows break a rule.
"""

from pathlib import Path
from random import Random
from typing import Any

import pandas as pd

import lifereserve as lr

TODAY = pd.Timestamp("2025-12-31")
SETTINGS = """\
valuation_date = 2025-12-31
[portfolio]
path = "policies.csv"
on_invalid = "quarantine"
[portfolio.units]
term = "months"
premium_term = "months"
deferral = "months"
guarantee = "months"
[booking]
reserve = "actual"
floor = "surrender_value"
due_today = "unpaid"
reference_rate = 0.012
reference_years = 4
[checks]
max_quarantined = 0.5

[tables.men]
source = "builtin:ch-1988-93-male"
[tables.women]
source = "builtin:ch-1988-93-female"

[bases.loaded]
table = { M = "men", F = "women" }
interest = 0.025
surrender_deduction = [1.0, 0.2, 0.1, 0.05]
surrender_spread = 5
[bases.loaded.expenses]
alpha = 0.02
zillmer = 0.015
beta = 0.02
gamma = 0.002
gamma_paid_up = 0.001
max_alpha_term = 12
alpha_sum = 0.003
initial = 150
fee = 30
frequency_loading = { 2 = 0.02, 12 = 0.05 }

[bases.other]
table = "men"
interest = 0.04
fractional = "woolhouse"
death_benefit = "immediate"
surrender_deduction = 0.02

[bases.repriced]
priced_on = "loaded"
table = "women"
interest = 0.015
death_benefit = "immediate"
expenses = { beta = 0.01, gamma = 0.003, gamma_paid_up = 0.001, fee = 40 }

[products.loan]
death = { loan_interest = 0.08, repayments = 12 }
[products.quarterly_loan]
death = { loan_interest = 0.0, repayments = 4 }
surrender = false
[products.pension]
annuity = { growth = 0.02 }
refund = 0.5
[products.in_arrears]
annuity = { increase = 0.03 }
arrears = true
[products.savings]
maturity = 1
refund = 0.8
refund_interest = 0.02
[products.stepped]
death = 1
premiums = [2, 2, 3, 0, 1]
[products.staged]
death = { increase = 0.01 }
maturity = { growth = 0.01 }
survival = { 1 = 0.05, 3 = 0.1, 6 = 0.1 }
premiums = { growth = 0.05 }
"""
LOANS, ANNUITIES = ("loan", "quarterly_loan"), ("annuity", "pension", "in_arrears")
PRODUCTS = (*LOANS, *ANNUITIES, "savings", "stepped", "staged", "endowment", "term", "whole_life")
WITH_A_RATE = (*LOANS, "pension", "in_arrears", "staged")


def write(folder: Path, size: int = 500, seed: int = 36) -> Path:
    """Write the project, and give the path of its configuration."""
    rng = Random(seed)
    book = pd.DataFrame([{"policy_id": f"M{k}"} | _row(rng) for k in range(size)], dtype=object)
    folder.mkdir(parents=True)
    book.to_csv(folder / "policies.csv", index=False)
    config = folder / "valuation.toml"
    config.write_text(SETTINGS)
    _charge_premiums(config, book, rng)
    return config


def _row(rng: Random) -> dict[str, Any]:
    def sometimes(*values: Any, share: float = 0.3) -> Any:
        return rng.choice(values) if rng.random() < share else None

    def months(most: int) -> int:
        drawn = rng.randint(1, max(most, 1))
        return drawn if rng.random() < 0.6 else drawn // 12 * 12 or drawn

    product, term = rng.choice(PRODUCTS), months(rng.choice([30, 100, 240]))
    is_annuity = product in ANNUITIES
    for_life = product == "whole_life" or (product in (*ANNUITIES, "stepped") and sometimes(True))
    deferral = sometimes(months(term - 1), share=0.7) if product in (*LOANS, *ANNUITIES) else None
    guarantee = sometimes(months(term - (deferral or 0)), share=0.6) if is_annuity else None
    row = {
        "product": product,
        "basis": rng.choice(["loaded", "loaded", "other", "repriced"]),
        "entry_age": rng.randint(20, 55 if product in ("savings", "pension") else 75),
        "sex": rng.choice("MF"),
        "term": None if for_life else term,
        "premium_term": sometimes(1, 12, months(term), months(term), share=0.6),
        "deferral": deferral,
        "guarantee": guarantee,
        "frequency": rng.choice([1, 2, 4, 12]),
        "annuity_frequency": sometimes(1, 2, 4, 12, share=0.5),
        "interest": sometimes(0.0, 0.035),
        "benefit_rate": sometimes(0.0, 0.06, -0.02, share=0.5 if product in WITH_A_RATE else 0.03),
        "sum_insured": rng.randint(10, 2000) * 100,
        "bonus": sometimes(700, 4000),
        "count": sometimes(3, 0.5) or 1,
        "rider": sometimes("yes", share=0.1),
        "paid_up": sometimes("yes", share=0.05),
        "extra_mortality": sometimes(0.5, 2, share=0.1),
    }
    if sometimes(True, share=0.5 if is_annuity else 0.25):
        row |= {"entry_age_2": rng.randint(20, 60), "sex_2": rng.choice("MF")}
        row["joint_cover"] = sometimes("last_survivor", share=0.4)
        if is_annuity and not row["joint_cover"]:
            row["reversion"] = sometimes(0.6, 1, share=0.8)
        if row["joint_cover"] or row.get("reversion"):
            row[rng.choice(["alive", "alive_2"])] = sometimes("no", share=0.6)
    elif guarantee:
        row["alive"] = sometimes("no", share=0.15)

    # Most rows stand near a day on which something begins or ends, and half are on a due date.
    edges = term, term, row["premium_term"], deferral, (deferral or 0) + (guarantee or 0)
    passed = (rng.choice(edges) or rng.randint(0, term)) + rng.choice([-7, -3, -1, -1, 0, 0, 0, 2])
    passed, days = min(abs(passed), term), sometimes(1, 10, 27, share=0.5) or 0
    if rng.random() < 0.5:
        return row | {"duration": round((passed + days / 30) / 12, 4)}
    return row | {"issue_date": (TODAY - pd.DateOffset(months=passed, days=days)).date()}


def _charge_premiums(config: Path, book: pd.DataFrame, rng: Random) -> None:
    """Give half of the rows a premium, on either side of the computed one."""
    valued = lr.preview(config, {"booking": {"due_today": "unpaid"}}).set_index("policy_id")
    in_force, first = (valued[name].astype(float) for name in ("premium_in_force", "gross_premium"))
    computed = (in_force.where(in_force > 0, first) / valued["count"].astype(float)).round(2)
    book["premium"] = [
        round(premium * rng.uniform(0.9, 1.2), 2) if premium > 0 and rng.random() < 0.5 else None
        for premium in computed[book["policy_id"]]
    ]
    book.to_csv(config.with_name("policies.csv"), index=False)
