"""The gates: each suite here is run by Great Expectations on `sql/validate/<suite>.sql`.

An audit returns a `subject` that names each row, and measures. An expectation applies to the rows
that its `meta.where` does not rule out; with none left it is not applicable if `optional`, and
fails otherwise. A range check passes on an empty frame and on nulls, and a one-sided one on
infinity, so every measure is also held to a row count and to finite values.
"""

import json
from pathlib import Path
from typing import Any

FOLDER = Path(__file__).parent
SUITES = {
    "tables": 3,
    "commutation": 2,
    "poukka": 1,
    "portfolio": 3,
    "reconciliation": 3,
    "second_opinion": 2,
    "exact_reserves": 3,
    "interest_reserve": 1,
    "treaties": 1,
    "summary": 2,
    "shown": 2,
    "groups": 3,
    "f_method": 4,
    "example_curve": 1,
    "run_off": 1,
    "cash_flows": 2,
    "forecast": 4,
    "capital": 1,
    "model_points": 3,
    "lah_annuities": 4,
    "lah_reserves": 2,
    "jecklin_premiums": 2,
    "jecklin_reserves": 1,
    "saxer": 1,
    "zwinggi_forms": 2,
    "zwinggi_product": 1,
    "zwinggi_mortality": 1,
    "segments": 1,
    "data": 7,
}
"""Every suite, with the number of its expectations, so that none can go missing unnoticed."""


class Damaged(RuntimeError):
    """The installation lacks a gate, so no run may publish."""


def suite(name: str) -> dict[str, Any]:
    path = FOLDER / f"{name}.json"
    try:
        definition: dict[str, Any] = json.loads(path.read_text(encoding="utf-8"))
        if len(definition["expectations"]) == SUITES[name]:
            return definition
    except (OSError, ValueError, KeyError):
        pass
    raise Damaged(f"the suite {path} is missing or incomplete; install lifereserve again")
