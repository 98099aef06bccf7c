"""The lines of a movement, in the order in which they are measured."""

from ..store import dictionary

MEASURES = dictionary.labels("movement")
PARTS = {
    "exits": "Exits",
    "time": "Passage of time",
    "exchange_rates": "Rates of exchange",
    "mortality": "Mortality",
    "interest": "Interest",
    "methods": "Methods within the year",
    "altered": "Altered policies",
    "new_business": "New business",
}
"""The net reserve's movement in short."""
GROUPS = {
    "Exits": {
        "maturities": "Maturities and expiries",
        "deaths": "Deaths",
        "surrenders": "Surrenders and lapses",
        "quarantined": "Put in quarantine",
        "other_exits": "Other exits",
    },
    "Passage of time": {
        "premiums": "Premiums",
        "interest_earned": "Interest earned",
        "cost_of_risk": "Cost of risk",
        "benefits": "Benefits paid",
        "expenses": "Expenses",
        "cost_of_lapses": "Cost of lapses",
        "day_count": "Months of unequal length",
        "floor": "Change in the floor",
        "moving_window": "Interest reserve, as its window moves",
        "inflation": "Inflation not yet set",
        "bonus": "Bonus not yet declared",
        "rounding": "Rounding",
        "unexplained": "Unexplained",
    },
    "Changed assumptions": {
        "curve": "Yield curve",
        "exchange_rates": "Rates of exchange",
        "mortality": "Mortality",
        "interest": "Interest",
        "methods": "Methods within the year",
        "loadings": "Expense loadings",
        "surrender_deduction": "Surrender deduction",
        "products": "Product definitions",
        "booking": "Reserve or floor booked",
        "reference_rate": "Reference rate",
        "treaties": "Treaties",
        "expected_mortality": "Expected mortality",
        "lapse": "Expected lapses",
        "commission": "Commissions",
        "expected_expenses": "Expected expenses",
        "bonus_rate": "Bonus rate",
        "claims": "Timing of claims",
    },
    "Altered policies": {
        "first_deaths": "Deaths on policies that go on",
        "given": "Given reserves, unchecked",
        "altered": "Other terms",
    },
    "New business": {"returned": "Back from quarantine", "new_business": "New policies"},
}
LINES = {name: label for lines in GROUPS.values() for name, label in lines.items()}
IN_PART = {
    "exits": list(GROUPS["Exits"]),
    "time": list(GROUPS["Passage of time"]),
    "exchange_rates": ["exchange_rates"],
    "mortality": ["mortality"],
    "interest": ["interest"],
    "methods": ["methods", "loadings"],
    "altered": ["products", *GROUPS["Altered policies"]],
    "new_business": list(GROUPS["New business"]),
}
"""The lines that make up each of `PARTS`. The others do not move the net reserve."""
