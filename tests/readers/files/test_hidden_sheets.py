"""No reader passes over a workbook whose only sheet with data is hidden."""

from datetime import date

import openpyxl
import pytest

from lifereserve.readers.errors import InputError
from lifereserve.readers.exchange_rates import read_exchange_rates
from lifereserve.readers.exits import read_exits
from lifereserve.readers.portfolio.control import read_control
from lifereserve.readers.settings.balance_sheet import CurrencySettings
from lifereserve.readers.settings.portfolio import ExitSettings
from lifereserve.readers.tables import load_table


@pytest.fixture
def hidden(tmp_path):
    def hidden(*rows):
        book = openpyxl.Workbook()
        sheet = book.create_sheet("old")
        sheet.sheet_state = "hidden"
        for row in rows:
            sheet.append(row)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return hidden


def test_a_table_and_a_scale(hidden):
    path = hidden(["age", "rate"], [60, 0.01])
    with pytest.raises(InputError, match=r'`sheet = "old"`$'):
        load_table(path)
    with pytest.raises(InputError, match=r'`sheet = "old"` \(in `improvement`'):
        load_table(path, sheet="old", improvement={"source": str(path)}, base_year=2000)


def test_exits(hidden):
    path, day = hidden(["policy", "date", "reason"], [7, "2025-03-01", "death"]), date(2025, 12, 31)
    with pytest.raises(InputError, match=r'`sheet = "old"` under \[exits\]'):
        read_exits(path, day)
    assert read_exits(path, day, ExitSettings(sheet="old"))["policy_id"] == ["7"]


def test_totals(hidden):
    with pytest.raises(InputError, match="'old', is hidden; unhide it"):
        read_control(hidden(["rows", 12]), "totals", None)


def test_rates_of_exchange(hidden):
    settings = CurrencySettings(reporting="EUR", rates="rates")
    with pytest.raises(InputError, match="'old', is hidden; unhide it"):
        read_exchange_rates(hidden(["CHF", 1.07]), "rates", settings)
