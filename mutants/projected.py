"""Projects whose contracts in months are projected, forecast, ceded and made into model points."""

from pathlib import Path
from random import Random
from typing import Any

import pandas as pd

import lifereserve as lr

TODAY = pd.Timestamp("2025-12-31")
COMMON = """\
valuation_date = 2025-12-31
[portfolio]
path = "policies.csv"
units = { term = "months", premium_term = "months", deferral = "months", guarantee = "months" }
[tables.men]
source = "builtin:ch-1988-93-male"
[tables.women]
source = "builtin:ch-1988-93-female"
[tables.ultimate]
source = "builtin:standard-ultimate"

[bases.loaded]
table = { M = "men", F = "women" }
interest = 0.025
surrender_deduction = [0.5, 0.3, 0.2, 0.1, 0.08, 0.06, 0.05, 0.02]
surrender_spread = 5
[bases.loaded.expenses]
alpha = 0.04
zillmer = 0.025
beta = 0.02
gamma = 0.002
gamma_paid_up = 0.001
max_alpha_term = 20
alpha_sum = 0.003
initial = 150
fee = 24
frequency_loading = { 2 = 0.02, 12 = 0.05 }
[bases.repriced]
priced_on = "loaded"
table = "ultimate"
interest = 0.01
death_benefit = "immediate"
fractional = "woolhouse"
expenses = { beta = 0.01, gamma = 0.003, gamma_paid_up = 0.001, fee = 30 }

[products.loan]
death = { loan_interest = 0.06, repayments = 12 }
[products.staged]
death = { increase = 0.01 }
maturity = 0.5
survival = { 2 = 0.05, 3 = 0.05, 5 = 0.1, 6 = 0.1 }
premiums = { growth = 0.05 }
[products.savings]
maturity = 1
refund = 1.0
refund_interest = 0.03
[products.stepped]
death = 1
premiums = [2, 2, 0, 1]
[products.pension]
annuity = { growth = 0.02 }
refund = 0.8
[products.in_arrears]
annuity = { increase = 0.01 }
arrears = true

[curves.flat]
rate = 0.02
[best_estimate]
mortality_factor = 0.8
lapse = [0.1, 0.05, 0.03]
commission = [0.5, 0.02]
expenses = { per_policy = 60, premium = 0.01, inflation = 0.01 }
bonus_rate = 0.005
claims = "mid_month"
bases.repriced = { table = { M = "men", F = "women" } }
[risk_margin]
cost = 0.06
[treaties.risk]
retention = 60000
risk_premium = 0.9
[treaties.quota]
quota = 0.4
commission = 0.1
[checks]
sample = "all"
"""
BOOKING = {
    "projected_dates": """
[booking]
reserve = "actual"
floor = "surrender_value"
due_today = "unpaid"
reference_rate = 0.012
""",
    "projected_durations": """
[booking]
reserve = "gross"
due_today = "paid"
""",
}
POINTS = "[model_points]\npoints = 40\n"
PRODUCTS = ("loan", "endowment", "staged", "savings", "stepped", "pension", "in_arrears")


def write(folder: Path, name: str, size: int = 140, seed: int = 0) -> Path:
    """Write one of the projects of `BOOKING`, and give the path of its configuration."""
    rng = Random(seed)
    book = pd.DataFrame([_row(number, rng, name == "projected_dates") for number in range(size)])
    folder.mkdir(parents=True)
    book.convert_dtypes().to_csv(folder / "policies.csv", index=False)
    config = folder / "valuation.toml"
    config.write_text(COMMON + BOOKING[name])

    # Half of the rows get a premium, near the one that is computed for this year.
    without = ["best_estimate", "risk_margin", "curves"]
    valued = lr.preview(config, dict.fromkeys(without))
    computed = book["premium"] - valued["premium_gap"].astype(float).fillna(0) / book["count"]
    book["premium"] = (computed * [rng.uniform(0.8, 1.3) for _ in computed]).round(2)[::2]
    book.convert_dtypes().to_csv(folder / "policies.csv", index=False)
    config.write_text(config.read_text() + POINTS)
    return config


def _row(number: int, rng: Random, dated: bool) -> dict[str, Any]:
    def months(least: int, most: int) -> int:
        return rng.choice([rng.randint(least, most)] * 3 + [12 * rng.randint(1, most // 12)])

    product, term = PRODUCTS[number % len(PRODUCTS)], months(14, 170)
    row: dict[str, Any] = {
        "policy_id": f"P{number}",
        "product": product,
        "basis": rng.choice(["loaded", "repriced"]),
        "sex": rng.choice("MF"),
        "entry_age": rng.randint(30, 70),
        "term": term,
        "premium_term": rng.choice([None, 12, rng.randint(12, term)]),
        "frequency": rng.choice([1, 2, 4, 12]),
        "interest": rng.choice([None, None, 0.0175, 0.03]),
        "sum_insured": 1000 * rng.randint(10, 200),
        "premium": 1000,
        "bonus": rng.choice([0, 0, 1500]),
        "count": rng.choice([1, 1, 1, 3]),
        "rider": rng.choice(["no"] * 9 + ["yes"]),
    }
    if rng.random() < 0.4:
        row |= {"entry_age_2": rng.randint(30, 70), "sex_2": rng.choice("MF")}
        row["joint_cover"] = rng.choice(["first_death", "last_survivor"])
    if product in ("loan", "staged", "pension", "in_arrears"):
        row["benefit_rate"] = rng.choice([None, 0, 0.04])
    landmarks = [0, term, term - 1, term - term % 12, term % 12]
    if product == "loan":
        row["deferral"] = rng.choice([0, 7])
    elif product in ("pension", "in_arrears"):
        u, g = rng.choice([0, months(1, 60), months(1, 60)]), rng.choice([0, months(1, 72)])
        term += u + g
        row |= {"deferral": u, "guarantee": g, "term": rng.choice([term, term, None])}
        row |= {"premium_term": None, "annuity_frequency": rng.choice([None, 1, 4, 12])}
        landmarks = [0, u, u + 1, max(u - 1, 0), u + g, (u + g) % 12, term]
        if "entry_age_2" in row and rng.random() < 0.6:
            row |= {"joint_cover": None, "reversion": 0.6}

    elapsed = rng.choice([rng.choice(landmarks), rng.randrange(term), rng.randrange(term // 2)])
    days = rng.choice([0, rng.randint(1, 27)]) * (elapsed < term)
    guaranteed = 0 <= elapsed - row.get("deferral", 0) < row.get("guarantee", 0)
    if guaranteed or "reversion" in row or row.get("joint_cover") == "last_survivor":
        row["alive"] = rng.choice(["yes", "yes", "no"])
    if dated:
        return row | {"issue_date": (TODAY - pd.DateOffset(months=elapsed, days=days)).date()}
    return row | {"duration": round((elapsed + days / 30) / 12, 6)}
