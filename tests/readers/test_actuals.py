"""The ledger's figures, and the amounts in a file of exits."""

from datetime import date
from decimal import Decimal

import pytest

from lifereserve.readers.actuals import read_actuals
from lifereserve.readers.errors import InputError
from lifereserve.readers.exits import read_exits
from lifereserve.readers.settings.portfolio import ExitSettings


@pytest.mark.parametrize(
    "text",
    [
        "investment_income = -1250.5\nexpenses = 9000",
        "Investment income: -1,250.50\nExpenses: 9,000.00\nperiod: 2026-01-31",
        "Investment income;Expenses\n-1.250,50;9000",
        "investment_income,expenses\n-1\u00a0250.5,9\u00a0000",
        "investment_income,-1250.5\nexpenses,9000",
        "-1250.5 investment income\n9000 expenses",
        '{"investment_income": -1250.5, "expenses": 9000}',
    ],
)
def test_the_ledger_may_come_in_any_form_of_a_control_file(tmp_path, text):
    (tmp_path / "ledger").write_text(text)
    assert read_actuals(tmp_path / "ledger") == (Decimal("-1250.5"), 9000, None, None)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("investment_income = 1", "has no expenses"),
        ("investment_income = 1\nexpenses = -2", "expenses: is negative"),
        ("investment_income = 1\nexpenses = 2\npremium = 3", "row 3, premium: give each of"),
        ("investment_income = much\nexpenses = 2", "row 1, investment_income: 'much' is not"),
        ("investment_income = 1e30\nexpenses = 2", "is not an amount below"),
        ('{"investment_income": NaN, "expenses": [2]}', "is not an amount below"),
    ],
)
def test_a_bad_ledger_is_refused(tmp_path, text, words):
    (tmp_path / "ledger").write_text(text)
    with pytest.raises(InputError, match=words):
        read_actuals(tmp_path / "ledger")


def test_an_exit_whose_name_is_a_word_for_a_total_stays(tmp_path):
    (tmp_path / "exits").write_text("name,policy,date,reason\nSuma,1,2026-01-15,death\n")
    assert read_exits(tmp_path / "exits", date(2026, 1, 31))["policy_id"] == ["1"]


def test_a_total_of_the_exits_is_left_out_and_checked(tmp_path):
    rows = ["policy,date,reason,amount", "1,2026-01-15,death,10.5", "2,2026-01-16,lapse,20"]
    (tmp_path / "exits").write_text("\n".join([*rows, "Total,,,30.5"]))
    assert read_exits(tmp_path / "exits", date(2026, 1, 31))["policy_id"] == ["1", "2"]
    (tmp_path / "exits").write_text("\n".join([*rows[:2], "Total,,,30.5"]))
    with pytest.raises(InputError, match=r"row 3, column amount: .* which is 10\.50"):
        read_exits(tmp_path / "exits", date(2026, 1, 31))


@pytest.mark.parametrize(
    ("columns", "amounts"),
    [({}, [Decimal("1234.5"), None]), ({"amount": "Code"}, [7, 0]), ({"amount": ""}, [None, None])],
)
def test_the_amount_paid_is_found_named_or_turned_off(tmp_path, columns, amounts):
    text = "Police;Datum;Grund;Betrag;Code\n1;15.01.2026;Tod;1.234,50;7\n2;16.01.2026;Storno;;0"
    (tmp_path / "exits.csv").write_text(text)
    settings = ExitSettings(columns=columns)
    assert read_exits(tmp_path / "exits.csv", date(2026, 1, 31), settings)["amount"] == amounts
