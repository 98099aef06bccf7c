"""Number and date formats are decided by the whole column, or asked for."""

import random
from datetime import date, timedelta
from decimal import Decimal

import pytest

from lifereserve.readers.errors import InputError
from lifereserve.readers.files.conventions import Ambiguous
from lifereserve.readers.files.dates import parse_dates
from lifereserve.readers.files.numbers import parse_numbers


@pytest.mark.parametrize(
    "column",
    [
        {"100.000": "100000", "2,5": "2.5"},
        {"100.000": "100", "0.125": "0.125"},
        {"100,000": "100000", "1,250,000": "1250000"},
        {"1.234,50": "1234.5", "7": "7"},
        {"1 000": "1000", "2\u00a0000": "2000", "3\u202f000,5": "3000.5"},
        {"1'000.5": "1000.5", "2’000": "2000"},
        {"1e+07": "10000000", "1,234E-03": "0.001234", "−2": "-2", ",5": "0.5"},
    ],
)
def test_numbers(column):
    assert parse_numbers(column, None)[0] == {raw: Decimal(v) for raw, v in column.items()}


@pytest.mark.parametrize(
    "raw", ["", "-", ".", "NaN", "inf", "1e999", "1_000", "12 34", "1.2.3", "5%", "10²", "e5"]
)
def test_what_is_no_number(raw):
    assert parse_numbers([raw], None)[0] == {raw: None}


@pytest.mark.parametrize("column", [["50", "100.000"], ["1,250"], ["1.5", "2,5"]])
def test_undecided_numbers_ask(column):
    with pytest.raises(Ambiguous, match="`decimal`") as raised:
        parse_numbers(column, None)
    assert raised.value.raw_value == column[-1]


def test_the_decimal_setting_decides():
    assert parse_numbers(["100.000", "1.5"], ",")[0] == {"100.000": 100_000, "1.5": None}
    assert parse_numbers(["100.000"], ".") == ({"100.000": 100}, "decimal point")


@pytest.mark.parametrize(
    "raw",
    [
        *("2015-02-01", "2015-02-01T00:00:00", "2015-02-01 00:00", "2015/2/1", "20150201"),
        *("1.2.2015", "01-Feb-2015", "February 1, 2015", "1. Februar 2015", "1 févr. 2015"),
        *("2015-02-01 13:45:10.123+01", "2015-02-01T23:59:59Z", "2015-02-01-13.45.10.000000"),
        *("01FEB2015:13:45:10", "Feb  1 2015  1:45PM", "20150201134510", "01.02.2015 13:45"),
        *("01-FEB-15", "01FEB15", "01-FEB-15 01.45.10.000000 PM", "2015-02-01 00:00:00 UTC"),
    ],
)
def test_dates_that_need_no_evidence(raw):
    assert parse_dates([raw], None)[0] == {raw: date(2015, 2, 1)}


def test_one_cell_decides_the_order_for_all():
    assert parse_dates(["01/02/2015", "13/02/2015"], None)[0]["01/02/2015"] == date(2015, 2, 1)
    assert parse_dates(["01/02/2015", "02/13/2015"], None)[0]["01/02/2015"] == date(2015, 1, 2)


@pytest.mark.parametrize(
    "column",
    [
        ["01/01/2015", "01/02/2015"],
        ["31.12.2015", "01/02/2015"],
        ["13/02/2015", "02/13/2015"],
        ["01.02.15"],
        ["42036"],
    ],
)
def test_undecided_dates_ask(column):
    with pytest.raises(Ambiguous, match="`date_format`") as raised:
        parse_dates(column, None)
    assert raised.value.raw_value == column[-1]


@pytest.mark.parametrize(
    ("raw", "pattern"),
    [
        ("01.02.15", "%d.%m.%y"),
        ("42036", "excel"),
        ("2015-02-01", "%m/%d/%Y"),
        ("42036,75", "excel"),
        ("40574", "excel-1904"),
        ("20120", "sas"),
        ("16467", "r"),
        ("2/1/15 1:45:10 PM", "%m/%d/%y"),
    ],
)
def test_the_date_format_setting_decides(raw, pattern):
    assert parse_dates([raw], pattern)[0] == {raw: date(2015, 2, 1)}


def test_what_is_no_date():
    raw_values = ["", "2015-02-30", "31.04.2015", "01022015", "1 jui 2015", "soon"]
    assert parse_dates(raw_values, None)[0] == dict.fromkeys(raw_values)
    with pytest.raises(InputError, match="needs a day, a month and a year"):
        parse_dates(["2015-02"], "%Y-%m")


def test_a_column_can_prove_the_order_of_short_dates():
    dates, _ = parse_dates(["13.02.66", "01.02.15"], None, date(2025, 12, 31))
    assert list(dates.values()) == [date(1966, 2, 13), date(2015, 2, 1)]


def test_a_two_digit_year_lies_in_the_hundred_years_before_the_latest_day():
    draw = random.Random(0)
    for _ in range(200):
        latest = date(2000, 1, 1) + timedelta(draw.randrange(20_000))
        day = latest - timedelta(draw.choice([0, 36_523, draw.randrange(36_524)]))
        raw = f"{day:%d.%m.%y}"
        assert parse_dates([raw], "%d.%m.%y", latest)[0] == {raw: day}
