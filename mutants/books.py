"""The synthetic projects on which bugs are planted. They are larger than the second opinion's
sample, and between them use every kind of table, column and setting."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

import lifereserve as lr
from lifereserve.data.synthetic import VALUATION_DATE, synthetic_book, with_real_contracts

SIZE = 1500
START = """\
valuation_date = 2025-12-31
[portfolio]
path = "policies.csv"
filter.state = "active"
excluded.state = ["lapsed"]"""
TABLES = """
[tables.men]
source = "builtin:ch-1988-93-male"
[tables.women]
source = "builtin:ch-1988-93-female"
age_shift = -2
[tables.select]
source = "soa:428"
[tables.improving]
source = "builtin:ch-1988-93-female"
improvement = { source = "falls.csv" }
base_year = 1990

[tables.cohorts]
source = "cohorts.csv"
columns_are = "birth_years"
age_shift = 1

[bases.loaded]
table = { M = "men", F = "women" }
interest = 0.025
mortality_factor = 0.9
surrender_deduction = 0.05
[bases.loaded.expenses]
alpha = 0.04
zillmer = 0.025
beta = 0.02
gamma = 0.002
gamma_paid_up = 0.001
max_alpha_term = 30

[bases.other]
table = { M = "select", F = "improving" }
interest = 0.015
fractional = "woolhouse"
death_benefit = "immediate"
surrender_deduction = 0.02

[bases.repriced]
priced_on = "loaded"
surrender_deduction = 0.05
table = { M = "cohorts", F = "improving" }
interest = 0.01
expenses = { beta = 0.01, gamma = 0.003, gamma_paid_up = 0.001 }

[products.mortgage]
death = { loan_interest = 0.04 }
surrender = false
[products.pension]
annuity = { growth = 0.02 }
refund = 1.0
[products.locked_cover]
death = 1
surrender = false
[products.locked_pension]
annuity = 1
surrender = false
[products.staged]
death = { increase = 0.01 }
maturity = 0.5
survival = { 5 = 0.1, 6 = 0.1, 10 = 0.25 }

[curves.rising]
source = "curve.csv"
[best_estimate]
mortality_factor = 0.8
lapse = [0.1, 0.05, 0.03]
commission = [0.5, 0.02]
expenses = { per_policy = 60, premium = 0.01, inflation = 0.01 }
bonus_rate = 0.005
claims = "mid_month"
bases.other = { table = { M = "men", F = "women" } }
products.mortgage = { lapse = 0.08 }
[sensitivity]
interest_shifts = [-0.0025, 0.004]
[scenarios.crisis]
mortality = 1.15
extra_deaths = 0.0015
lapse = 1.5
expenses = 1.1
commission = 1.2
curve_shift = -0.01
mass_lapse = 0.2

[checks]
max_quarantined = 0.1
[report]
by = ["branch"]
"""
MARGIN = """
[risk_margin]
cost = 0.0475
taper = 0.96
floor = 0.5
"""
SETTINGS = {
    "dates": """
age_rule = "nearest_birthday"
on_invalid = "quarantine"
units = { premium = "instalment" }
[booking]
reserve = "actual"
floor = "surrender_value"
due_today = "unpaid"
""",
    "durations": """
units = { sum_insured = "monthly cents" }
[booking]
reserve = "zillmer"
floor = "zero"
due_today = "paid"
""",
    "balance": """
on_invalid = "quarantine"
columns = { given_reserve = "given_reserve" }
units = { ceded_share = "percent" }
[booking]
reserve = "zillmer"
running_costs = true
floor = "surrender_value"
due_today = "unpaid"
reference_rate = 0.012
reference_years = 7
[currencies]
reporting = "EUR"
rates = { CHF = 1.0712, JPY = 0.00617 }
[treaties.risk]
covers = { branch = ["east", "north"] }
retention = 60000
capacity = 90000
risk_premium = 0.9
[treaties.quota]
covers = { product = ["endowment", "staged", "pension", "whole_life", "disability"] }
issued_from = 2000-01-01
issued_to = 2022-12-31
quota = 0.4
retention = 2000
commission = 0.1
[treaties.facultative]
covers = { branch = "south" }
share = "ceded_share"
""",
}
BY_LIFE = """
[treaties.life]
covers = { branch = ["east", "south"] }
retention = 50000
capacity = 80000
retention_by = "life"
commission = 0.05
[treaties.life_risk]
retention = 70000
retention_by = "life"
risk_premium = 1.1
"""
POINTS = "[model_points]\npoints = 120\ntolerance = 0.02\n"
VARIANTS = {
    "margin": ("durations", MARGIN),
    "balance_margin": ("balance", MARGIN),
    "actual_margin": ("dates", MARGIN),
    "points": ("balance", POINTS),
    "lives": ("balance", BY_LIFE),
    "points_of_lives": ("balance", BY_LIFE + POINTS),
    "next_birthday": ("dates", ""),
}
"""Projects that are one of those with more settings, which most bugs need not wait for."""


def write(folder: Path, name: str, size: int = SIZE) -> Path:
    """Write one of the projects, and give the path of its configuration."""
    age_rule = name if name == "next_birthday" else "nearest_birthday"
    name, added = VARIANTS.get(name, (name, ""))
    columns = synthetic_book(
        size, 11, bases=("loaded", "other"), joint=0.12, extras=True, end_age=80
    )
    columns = with_real_contracts(columns, 12, tariff=("loaded", "repriced"))
    book = pa.table({n: pa.array(c) for n, c in columns.items()}).to_pandas(
        types_mapper=pd.ArrowDtype
    )
    rng, today = np.random.default_rng(11), pd.Timestamp(VALUATION_DATE)
    issued = pd.to_datetime(book["issue_date"].astype(str))
    # Some stand on an anniversary, some mature today, and some have just paid their last premium.
    years = today.year - issued.dt.year
    for first, ago, months in (
        (0, years, 0),
        (1, book["term"], 0),
        (2, book["premium_term"] - 1, 11.5),
    ):
        for row in ago[first::25].dropna().index:
            issued[row] = today - pd.DateOffset(years=int(ago[row]), days=int(months * 30.5))
    book["count"] = rng.choice([1, 3, 12 if name == "dates" else 0.25], size, p=[0.9, 0.05, 0.05])
    book["state"] = rng.choice(["active", "lapsed"], size, p=[0.99, 0.01])
    book["branch"] = np.array(["east", "north", "south"])[book.index % 3]
    book["premium"] = (book["sum_insured"] * rng.uniform(0.01, 0.05, size)).round(2)
    in_payment = (years > book["deferral"]).fillna(False)
    book.loc[in_payment & (book.index % 2 == 0), "premium"] = 0
    book.loc[book["product"].eq("endowment") & (book.index % 3 == 0), "product"] = "staged"
    locked = {"term": "locked_cover", "whole_life": "locked_cover", "annuity": "locked_pension"}
    book.loc[3::7, "product"] = book["product"].replace(locked)
    book.loc[
        book["product"].eq("pension") & book["reversion"].notna() & (book.index % 3 == 0), "alive"
    ] = "no"
    if name == "balance":
        book["issue_date"] = issued.dt.date
        book = _with_balance_sheet_columns(book, rng)
    elif name == "dates":
        book["issue_date"] = issued.dt.date
        days = (book["entry_age"].astype(float) + rng.uniform(-0.4, 0.4, size)) * 365.25
        book["birth_date"] = (issued - pd.to_timedelta(days.round(), "D")).dt.date
        book.loc[::2, "entry_age"] = None
        book.loc[7::500, "premium_term"] = 199
    else:
        whole_months = (today.year - issued.dt.year) * 12 + today.month - issued.dt.month
        book["duration"] = (whole_months / 12).round(4)
        book["sum_insured"] = book["sum_insured"] * 100 // 12
        del book["issue_date"]
    folder.mkdir(parents=True)
    book.to_csv(folder / "policies.csv", index=False)
    falls = "".join(f"{age},{0.02 - age / 10_000:.4f}\n" for age in range(111))
    (folder / "falls.csv").write_text("age,rate\n" + falls)
    ages, births = np.arange(111), np.arange(1940, 1976)
    rates = np.minimum(3e-4 + np.outer(4e-5 * 1.098**ages, 0.99 ** (births - 1940)), 0.9).round(6)
    pd.DataFrame(rates, pd.Index(ages, name="age"), births).to_csv(folder / "cohorts.csv")
    (folder / "curve.csv").write_text("maturity,spot\n1,0.021\n5,0.025\n30,0.031\n")
    shocks = "life_shocks = true\n" * (name != "dates")
    tables = TABLES.replace("bonus_rate", f"{shocks}bonus_rate")
    config = folder / "valuation.toml"
    config.write_text(START + SETTINGS[name].replace("nearest_birthday", age_rule) + tables)
    premiums = _premiums(config, book, rng)
    if name == "dates":
        premiums /= book["frequency"].where(book["premium_term"].ne(1).fillna(True), 1)
    book["premium"] = premiums.fillna(book["premium"].astype(float)).round(2)
    if BY_LIFE in added:
        book["life"] = pd.Series(rng.integers(size // 3, size=size)).mask(book.index % 9 == 0)
    book.to_csv(folder / "policies.csv", index=False)
    config.write_text(config.read_text() + added)
    return config


def _premiums(config: Path, book: pd.DataFrame, rng: np.random.Generator) -> pd.Series:
    """Yearly premiums on either side of the computed ones, in the rows that have both."""
    valued = lr.preview(config, dict.fromkeys(["best_estimate", "scenarios", "curves"]))
    valued = valued.set_index("policy_id").reindex(book["policy_id"]).set_index(book.index)
    computed = valued["gross_premium"].astype(float) / valued["count"].astype(float)
    computed /= valued.get("exchange_rate", 1)
    charged = (computed > 0) & (book["premium"].astype(float) > 0)
    return computed.where(charged) * rng.uniform(0.7, 1.4, len(book))


def _with_balance_sheet_columns(book: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Half of the rows with a given reserve have no terms, and a few rows have no rate.

    Some rows have ended, a few of them with a given reserve, and some are yet to leave.
    """
    size, given = len(book), book.index % 20 == 5
    book["rider"] = rng.choice(["yes", "no", ""], size, p=[0.2, 0.6, 0.2])
    book["currency"] = rng.choice(["EUR", "CHF", "JPY", "USD"], size, p=[0.6, 0.3, 0.09, 0.01])
    book["ceded_share"] = rng.choice(["", "12.5", "50%", "100"], size)
    book["given_reserve"] = np.where(given, rng.uniform(-500, 9000, size).round(2), np.nan)
    book.loc[given, "product"] = "disability"
    kept = ["policy_id", "state", "branch", "rider", "currency", "ceded_share", "given_reserve"]
    book.loc[book.index % 40 == 5, [name for name in book if name not in kept]] = None
    leaving = (book.index % 30 == 14) | (book.index % 200 == 105)
    days_on = pd.to_timedelta(rng.choice([-20, -1, 0, 1, 45], size), "D")
    book.loc[leaving, "exit_date"] = (pd.Timestamp(VALUATION_DATE) + days_on).date[leaving]
    book.loc[leaving, "exit_reason"] = rng.choice(["death", "surrender", "other"], leaving.sum())
    return book
