"""Seeded synthetic projects whose policies stand at the edges: the day of issue, the last premium,
the first payment, maturity and the table's end. Some break a rule, and all get a second opinion."""

import numpy as np
import pandas as pd
from projects import project

DAY = pd.Timestamp("2025-12-31")
CLASSIC = 'mode = "classic"\ntolerance = 0.5'
END = 102  # no life on the projects' table reaches this age


def edge_policy(pick, rng):
    product = pick("endowment", "pure_endowment", "term", "whole_life", "annuity")
    ages = [pick(0, 35, 60, END - 2, END - 1, rng.integers(END)) for _ in range(pick(1, 1, 2, 3))]
    survivor = len(ages) == 2 and pick(True, False)
    longest = END - max(ages)
    lifelong = product == "whole_life" or (product == "annuity" and pick(True, False))
    n = longest if lifelong else min(longest, pick(1, 2, END, rng.integers(1, 50)))
    m = pick(1, n, n, rng.integers(1, n + 1))
    deferral = pick(0, n - 1, rng.integers(n)) if product == "annuity" else 0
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


def edge_project(folder, seed, size=300):
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    policies = pd.DataFrame([edge_policy(pick, rng) for _ in range(size)]).convert_dtypes()
    more = f"""
mortality_factor = {pick(1, 1, 0.5, 3)}
fractional = "{pick("uniform_deaths", "woolhouse")}"
death_benefit = "{pick("end_of_year", "end_of_year", "immediate")}"
surrender_deduction = 0.05
expenses = {{ alpha = 0.01, zillmer = 0.005, beta = 0.02, gamma = 0.002, max_alpha_term = 5 }}
[booking]
reserve = "{pick("net", "zillmer", "gross", "fpt")}"
floor = "{pick("none", "zero", "surrender_value")}"
due_today = "{pick("paid", "unpaid")}"
[checks]
sample = "all"
[f_method]
{pick("", "", CLASSIC)}
"""
    interest = pick(-0.02, 0.0, 0.025, 0.04, 0.15)
    reading = f'on_invalid = "quarantine"\nage_rule = "{pick("last", "nearest")}_birthday"'
    policies = policies.assign(policy_id=range(size))
    return project(folder, policies, portfolio=reading, interest=interest, more=more)
