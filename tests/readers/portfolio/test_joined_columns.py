"""A list under `columns`, and bases that are `like` others."""

import pandas as pd
import pytest
from projects import project, valued

from lifereserve.readers.settings.project import Project

pytestmark = pytest.mark.slow

TERMS = {"entry_age": 35, "term": 35, "duration": 9, "sum_insured": 1000}
SETTINGS = """\
columns = { policy_id = ["no", "cover"], basis = ["product", "year"], rider = "cover" }
values.basis = { "endowment-2004" = "main" }
values.rider = { "1" = "no", "2" = "yes" }
"""


@pytest.mark.parametrize("path", ["policies.csv", "policies.parquet"])
def test_cells_are_joined_and_values_apply_to_the_joined_text(tmp_path, path):
    cells = {"no": [" 007", "007", "8"], "cover": [1, 2, None], "year": [2004, 2004, 2012]}
    rows = pd.DataFrame(cells | {"product": "endowment"} | TERMS)
    heir = '[bases.endowment-2012]\nlike = "main"\nmortality_factor = 1.0'
    data = rows.to_parquet() if "parquet" in path else rows.astype({"cover": "Int64"})
    settings = SETTINGS.replace('"1" =', '"1.0" = "no", "2.0" = "yes", "1" =')
    policies = valued(project(tmp_path, data, path=path, portfolio=settings, more=heir))
    assert policies.policy_id.tolist() == ["007-1", "007-2", "8"]
    assert policies.basis.tolist() == ["main", "main", "endowment-2012"]
    assert policies.reserve_exact.round(1).tolist() == [197.4] * 3
    assert policies.year.tolist() == [str(y) if "csv" in path else y for y in cells["year"]]


@pytest.mark.parametrize(
    ("row", "says"),
    [
        ({"no": None}, "row 3, column no-cover: is empty"),
        ({"no": "7"}, "column no-cover: '7-1' is not unique"),
        ({"year": 1999}, "row 3, column product-year: 'endowment-1999' is unknown"),
    ],
)
def test_a_fault_names_the_joined_columns(cli, tmp_path, row, says):
    first = {"no": "7", "cover": 1, "product": "endowment", "year": 2004} | TERMS
    rows = pd.DataFrame([first, first | {"no": "9"} | row])
    status, _, err = cli("check", project(tmp_path, rows, portfolio=SETTINGS))
    assert status == 2 and says in err


def test_a_basis_takes_each_key_from_the_nearest_that_sets_it(tmp_path):
    more = """\
expenses = { alpha = 0.04, beta = 0.02 }
[bases.c]
like = "b"
expenses = { alpha = 0.01 }
[bases.b]
like = "main"
interest = 0.01
"""
    bases = Project.open(project(tmp_path, more=more)).config.bases
    assert (bases["c"].table, bases["c"].interest, bases["b"].expenses.beta) == ("men", 0.01, 0.02)
    assert (bases["c"].expenses.alpha, bases["c"].expenses.beta) == (0.01, 0)
