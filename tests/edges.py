"""Seeded synthetic projects whose policies stand at the edges: the day of issue, the last premium,
the first payment, maturity and the table's end. Some break a rule, and all get a second opinion."""

import numpy as np
import pandas as pd
from projects import project, valued

DAY = pd.Timestamp("2025-12-31")
CLASSIC = 'mode = "classic"\ntolerance = 0.5'
END = 102  # no life on the projects' table reaches this age
MOST_ZEROS = 4  # with more sums insured or counts of 0, a book is implausible


PRODUCTS = """
[products.mortgage]
death = { loan_interest = 0.04 }
surrender = false
[products.staged]
death = [0.5, 0, 1]
maturity = { increase = 0.01 }
survival = { 1 = 0.1, 2 = 0.2, 10 = 0.25 }
refund = 0.2
[products.funeral]
death = { growth = 0.02 }
survival = { 1 = 0.05 }
refund = 0.1
[products.pension]
annuity = { growth = 0.02 }
death = [0.5, 0.25, 0]
refund = 0.3
[tables.women]
source = "builtin:ch-1988-93-female"
improvement = { source = "falls.csv" }
base_year = 2000
[bases.tariff]
table = "women"
interest = 0.035
surrender_deduction = 0.05
expenses = { alpha = 0.02, zillmer = 0.02, beta = 0.03, gamma_paid_up = 0.001, max_alpha_term = 5 }
[bases.repriced]
table = "men"
interest = 0.01
priced_on = "tariff"
expenses = { beta = 0.01, gamma = 0.003, gamma_paid_up = 0.002 }
[bases.longer]
table = "women"
interest = 0.02
priced_on = "main"
expenses = {}
"""
BEST_ESTIMATE = """
[curves.low]
rate = -0.005
[curves.rising]
source = "curve.csv"
[best_estimate]
curve = "rising"
mortality_factor = 0.8
lapse = [0.1, 0.5, 0.03]
commission = [0.5, 0.02]
expenses = {{ per_policy = 60, premium = 0.01, inflation = 0.01 }}
claims = "{claims}"
bonus_rate = {bonus_rate}
bases.main = {{ table = "women", curve = "low" }}
products.mortgage = {{ lapse = [0.2, 1, 0.1], mortality_factor = 9, expenses.per_policy = 5 }}
[scenarios.crisis]
mortality = 1.5
extra_deaths = 0.01
lapse = 0.5
max_lapse_fall = 0.2
mass_lapse = 0.3
[scenarios.dear]
expenses = 1.1
inflation = 0.01
curve = "low"
curve_shift = 0.02
"""
TREATIES = """
[treaties.risk]
retention = 5000
quota = 0.5
risk_premium = 0.9
[treaties.quota]
quota = 0.3
commission = 0.1
"""
OPTIONAL_COLUMNS = ("premium", "bonus", "guarantee", "reversion", "extra_mortality")


def real_terms(pick, policy):
    annuity = policy["product"] in ("annuity", "pension")
    spouse = annuity and "entry_age_2" in policy and not policy["joint_cover"]
    return {
        "basis": pick("main", "main", "tariff", "repriced", "longer"),
        "premium": pick(None, 0, 35.5, 4000),
        "bonus": pick(None, 0, 250.25),
        "guarantee": pick(None, 0, 1, 5, 20) if annuity else pick(*[None] * 20, 0, 5),
        "reversion": pick(None, 0, 0.6, 0.6, 1) if spouse else pick(*[None] * 20, 0, 0.5),
        "extra_mortality": pick(None, None, 0.5, -0.25, 4),
    } | ({"alive": pick(None, None, "no"), "alive_2": pick(None, None, "no")} if annuity else {})


def edge_policy(pick, rng, real=False):
    own = ["mortgage", "staged", "staged", "funeral", *["pension"] * 4] * real
    product = pick("endowment", "pure_endowment", "term", "whole_life", "annuity", *own)
    annuity = product in ("annuity", "pension")
    ages = [
        pick(0, 35, 60, END - 2, END - 1, rng.integers(END)) for _ in range(pick(1, 1, 2, 2, 3))
    ]
    survivor = len(ages) == 2 and pick(True, False)
    longest = END - max(ages)
    lifelong = product == "whole_life" or ((annuity or product == "funeral") and pick(True, False))
    n = longest if lifelong else min(longest, pick(1, 2, END, rng.integers(1, 50)))
    m = pick(1, n, n, rng.integers(1, n + 1))
    deferral = pick(0, n - 1, rng.integers(n)) if annuity else 0
    years = pick(0, 1, m - 1, m, deferral, n - 1, n, rng.integers(n))
    if lifelong or survivor:
        years = min(years, longest - 1)
    days = pick(0, 0, 0, 1, 184, rng.integers(360), -1)
    issued, frequency = DAY - pd.DateOffset(years=years, days=days), pick(1, 1, 2, 4, 12)
    near_due_date = years + rng.integers(frequency) / frequency + pick(0, 5e-5, -5e-5, 2e-4, 0.01)
    born = issued - pd.DateOffset(years=ages[0], days=pick(0, 1, 100, 182, 183, 184, 364))
    return {
        "product": product,
        **{f"entry_age{life}": age for life, age in zip(("", "_2", "_3"), ages, strict=False)},
        **pick({}, {}, {"birth_date": born.date()}, {"birth_date": born.date(), "entry_age": None}),
        **pick(*[{"issue_date": issued.date()}] * 2, {"duration": round(near_due_date, 6)}),
        "term": None if lifelong else n,
        "premium_term": None if m == n else m,
        "deferral": deferral,
        "sum_insured": pick(0, 1, 1000, 123456, 10**7),
        "count": pick(1, 1, 250, 0, pick(1, 2.5)),
        "frequency": frequency,
        "paid_up": pick("no", "no", "no", "yes"),
        "backdated_years": pick(0, 0, 0, 2, -1),
        "joint_cover": "last_survivor" if survivor else None,
        "alive": "no" if survivor and pick(True, False) else None,
    } | pick(*[{}] * 8, spoilt(pick))


def spoilt(pick):
    """One cell changed at random, which may or may not break a rule."""
    column, *values = pick(
        ("term", None, 1, 60, 150, 999),
        ("premium_term", 1, 40, 150),
        ("deferral", 1, 70),
        ("entry_age", None, 101, 102, 150),
        ("entry_age_2", None, 101, 150),
        ("entry_age_3", 30),
        ("duration", None, -1, 0, 1, 2, 40, 110),
        ("alive", "no", "perhaps"),
        ("alive_2", "no"),
        ("joint_cover", "last_survivor"),
        ("sex_2", "F"),
        ("count", 10**6),
        ("sum_insured", None, -1),
    )
    return {column: pick(*values)}


def edge_project(folder, seed, size=300, real=False, ahead=False):
    """With `real`, also on products of their own, pricing bases and the further columns.

    `ahead` adds the risk margin, and half of the time treaties and an interest reserve.
    """
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    rows = [edge_policy(pick, rng, real) for _ in range(size)]
    policies = pd.DataFrame(
        [row | real_terms(pick, row) if real else row for row in rows]
    ).convert_dtypes()
    more = f"""
mortality_factor = {pick(1, 1, 0.5, 3)}
fractional = "{pick("uniform_deaths", "woolhouse")}"
death_benefit = "{pick("end_of_year", "end_of_year", "immediate")}"
surrender_deduction = 0.05
[bases.main.expenses]
alpha = 0.01
zillmer = 0.005
beta = 0.02
gamma = 0.002
gamma_paid_up = 0
max_alpha_term = 5
[booking]
reserve = "{pick("net", "zillmer", "gross", "fpt", *["actual"] * real)}"
floor = "{pick("none", "zero", "surrender_value")}"
due_today = "{pick("paid", "unpaid")}"
[checks]
sample = "all"
max_quarantined = 1
[f_method]
{pick("", "", CLASSIC)}
"""
    interest = pick(-0.02, 0.0, 0.025, 0.04, 0.15)
    reading = f'on_invalid = "quarantine"\nage_rule = "{pick("last", "nearest")}_birthday"'
    reading += """\nvalues = { entry_age_2 = { 0 = "0" }, entry_age_3 = { 0 = "0" } }"""
    if real:
        more += PRODUCTS + BEST_ESTIMATE.format(
            claims=pick("start_of_month", "mid_month", "end_of_month"), bonus_rate=pick(0, 0.01)
        )
        reading += "".join(f'\ncolumns.{name} = "{name}"' for name in OPTIONAL_COLUMNS)
        folder.mkdir(exist_ok=True)
        (folder / "curve.csv").write_text("maturity,spot\n0.5,0.021\n2,0.025\n30,0.031\n")
        (folder / "falls.csv").write_text("age,rate\n" + "".join(f"{x},0.01\n" for x in range(111)))
    if ahead:
        more += "[risk_margin]\ntaper = 0.9\nfloor = 0.25\n" + TREATIES * (seed % 2)
        more = more.replace("[booking]", "[booking]" + "\nreference_rate = 0.01" * (seed % 2))
    policies = policies.assign(policy_id=range(size))
    for name in ("sum_insured", "count"):
        policies.loc[policies.index[policies[name] == 0][MOST_ZEROS:], name] = 1
    config = project(folder, policies, portfolio=reading, interest=interest, more=more)
    if real:
        policies["premium"] = plausible_premiums(valued(config))
        policies.to_csv(folder / "policies.csv", index=False)
    return config


def plausible_premiums(results):
    """The premiums, scaled so that those of each product and frequency add up to the computed ones.

    Each policy's own premium stays far from its computed one.
    """
    compared = results[(results.status == "in_force") & results.premium_gap.notna()]
    sums = compared.groupby(["product", "frequency"])[["gross_premium", "premium_gap"]]
    computed, gap = sums.transform("sum").to_numpy(float).T
    factor = pd.Series(computed, compared.index) / (computed + gap).round(2)
    premiums = (results.premium * factor.reindex(results.index, fill_value=1)).round(6)
    return premiums.where(np.isfinite(premiums))
