"""The lines of a period's accounts, and the sources of its surplus."""

CLAIMS = {
    "deaths": "Deaths",
    "maturities": "Maturities",
    "surrenders": "Surrenders",
    "annuities": "Annuities",
    "survival_benefits": "Survival benefits",
    "other_exits": "Other exits",
}
ACCOUNTS = {
    "premiums": "Premiums",
    "investment_income": "Investment income",
    "claims": "Claims",
    "expenses": "Expenses",
    "change_in_reserve": "Change in the booked reserve",
}
INCOME = ("premiums", "investment_income")
"""The other lines of the accounts are charges."""
SOURCES = {
    "mortality": "Mortality",
    "surrenders": "Surrenders and lapses",
    "interest": "Investment income above technical interest",
    "expenses": "Expense loadings less expenses",
    "new_business": "Setting up reserves for new business",
    "bonuses": "Bonuses declared",
    "paid_up": "Conversions to paid-up",
    "alterations": "Other alterations",
    "assumptions": "Changed assumptions",
    "floor": "The floor on reserves",
    "interest_reserve": "The additional interest reserve",
    "given": "Given reserves, unchecked",
    "exchange_rates": "Rates of exchange",
    "treaties": "Changed treaties",
    "premium_gap": "Premiums charged above the computed ones",
    "maturities": "Maturities: reserve less amount paid",
    "other_exits": "Other exits: reserve less amount paid",
    "taken_over": "Older policies taken onto the book",
    "quarantine": "Policies into and out of quarantine",
    "timing": "Months of unequal length",
}
MAIN_SOURCES = tuple(SOURCES)[:4]
"""The sources that are shown even if they are 0."""
SIDES = {"gross": "Gross", "ceded": "Ceded", "retained": "Retained"}
ITEMS = [
    *(f"accounts.{name}" for name in ACCOUNTS if name != "claims"),
    *(f"claims.{name}" for name in CLAIMS),
    *(f"sources.{name}" for name in SOURCES),
]
