"""Amounts for a month or an instalment, against clean files that hold the yearly amounts."""

from decimal import Decimal

import pandas as pd
import pytest
from projects import project, read, run, valued
from pydantic import ValidationError

POLICY = {"product": "annuity", "entry_age": 40, "duration": 1, "sum_insured": 1000}
FORMS = [lambda frame: frame, lambda frame: frame.to_csv(index=False)]


def policies(**columns):
    frame = pd.DataFrame(POLICY | columns)
    return frame.assign(policy_id=frame.index)


@pytest.mark.parametrize("form", FORMS, ids=["parquet", "csv"])
@pytest.mark.parametrize(
    ("unit", "yearly"),
    [
        ("whole", ["1", "8333", "250.5"]),
        ("yearly", ["1", "8333", "250.5"]),
        ("monthly", ["12", "99996", "3006"]),
        ("monthly cents", ["0.12", "999.96", "30.06"]),
        ("monthly thousands", ["12000", "99996000", "3006000"]),
    ],
)
def test_amounts_become_yearly_and_whole(read, form, unit, yearly):
    names = ("sum_insured", "premium", "bonus")
    content = form(policies(**{key: [1, 8333, 250.5] for key in names}))
    outcome = read(content, units=dict.fromkeys(names, unit))
    assert [outcome.column(name) for name in names] == [list(map(Decimal, yearly))] * 3


def test_amounts_that_need_parsing_are_converted_alike(read):
    content = policies(sum_insured=["8'333", "250,50", "7"]).to_csv(index=False)
    outcome = read(content, units={"sum_insured": "monthly cents"})
    assert outcome.column("sum_insured") == list(map(Decimal, ["999.96", "30.06", "0.84"]))


@pytest.mark.parametrize("form", FORMS, ids=["parquet", "csv"])
def test_the_limit_holds_for_the_yearly_amount(read, form):
    content = form(policies(sum_insured=[83 * 10**9, 84 * 10**9]))
    assert read(content, units={"sum_insured": "monthly"}).column("unreadable") == [False, True]


@pytest.mark.parametrize(
    "units",
    [
        {"sum_insured": "instalment"},
        {"given_reserve": "monthly"},
        {"premium": "cents monthly"},
        {"term": "monthly"},
    ],
)
def test_a_period_that_a_column_cannot_have_is_refused(read, units):
    with pytest.raises(ValidationError, match="is not a unit of"):
        read("", units=units)


INSTALMENTS = pd.DataFrame(
    [
        ("endowment", 20, None, None, 12, 4, 48),
        ("endowment", 20, 10, None, 4, 21, 84),
        ("endowment", 20, None, None, None, 45, 45),
        ("endowment", 20, None, None, 2, None, None),
        ("endowment", 20, 1, None, 12, 650, 650),  # a single premium
        ("annuity", None, None, None, 12, 19000, 19000),  # immediate, so bought with a single one
        ("annuity", None, None, 20, 12, 28, 336),
        ("annuity", None, 10, 20, 4, 140, 560),
        ("annuity", None, 1, 20, 12, 4800, 4800),
    ],
    columns=["product", "term", "premium_term", "deferral", "frequency", "instalment", "yearly"],
).convert_dtypes()


@pytest.mark.slow
@pytest.mark.parametrize(("unit", "scale"), [("instalment", 1), ("instalment cents", 100)])
def test_instalments_give_the_results_of_yearly_premiums(tmp_path, unit, scale):
    terms = policies(**INSTALMENTS.iloc[:, :5]).assign(duration=0)
    more = '[booking]\nreserve = "actual"\ndue_today = "unpaid"'
    clean = valued(project(tmp_path / "clean", terms.assign(premium=INSTALMENTS.yearly), more=more))
    terms = terms.assign(premium=scale * INSTALMENTS.instalment)
    outcome = run(project(tmp_path, terms, portfolio=f'units.premium = "{unit}"', more=more))
    assert outcome.figures()["failed_checks"] == []
    results = read(outcome.run_dir, "policy_reserves")
    assert list(results.premium.fillna(0)) == list(INSTALMENTS.yearly.fillna(0))
    for name in ("premium_gap", "reserve_booked"):
        pd.testing.assert_series_equal(results[name], clean[name])
