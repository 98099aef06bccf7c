"""Which files of a folder are read, and what its subfolders say."""

import pandas as pd
import pytest
from projects import project, valued

from lifereserve.readers.errors import InputError
from lifereserve.readers.portfolio.folders import portfolio_files
from lifereserve.readers.settings.project import Project

POLICIES = pd.DataFrame(
    {"policy_id": ["A", "B"], "entry_age": 40, "duration": 3, "sum_insured": 1000}
    | {"Tarif": ["whole life", "annuity"], "term": [None, "15"], "branch": ["a/b", None]}
)


@pytest.mark.slow
def test_a_partitioned_export_with_leftovers(tmp_path):
    POLICIES.to_parquet(tmp_path / "out", partition_cols=["Tarif", "term", "branch"])
    leftovers = ["out/_old.parquet", "out/_temporary/0/a.parquet", "out/~$a.parquet"]
    (tmp_path / "out/_temporary/0").mkdir(parents=True)
    for name in [*leftovers, "out/.a.parquet.crc"]:
        POLICIES.to_parquet(tmp_path / name)
    config = project(tmp_path, None, path="out", portfolio='columns = { product = "Tarif" }')
    results = valued(config).sort_values("policy_id")
    assert list(results["product"]) == ["whole_life", "annuity"]
    assert list(results.term)[1] == 15
    assert list(results.branch.fillna("none")) == ["a/b", "none"]
    assert Project.open(config).skipped == leftovers


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        ("_in/*.csv", ["_in/a.csv"]),
        ("_in/_*.csv", ["_in/_b.csv"]),
        ("./_in/../_in/*.csv", ["./_in/../_in/a.csv"]),
        ("_in\\a.csv", ["_in/a.csv"]),
        ("_in\\*.csv", ["_in/a.csv"]),
    ],
)
def test_names_that_are_asked_for_are_read(tmp_path, pattern, expected):
    (tmp_path / "_in").mkdir()
    for name in ("a.csv", "_b.csv", "~$a.csv"):
        (tmp_path / "_in" / name).touch()
    assert list(portfolio_files(pattern, tmp_path)[0]) == expected


def test_a_backslash_that_toml_took_for_an_escape(tmp_path):
    with pytest.raises(InputError, match="backslash"):
        Project.open(project(tmp_path, None, path="data\\new.csv"))
