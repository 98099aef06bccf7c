"""Curves as central banks and spreadsheets lay them out. All figures are synthetic."""

from datetime import date
from math import exp

import pytest

from lifereserve.readers.curves.loading import read_curve
from lifereserve.readers.errors import InputError
from lifereserve.readers.settings.curves import CurveSettings

ENGLAND = """\
UK nominal spot curve,,,,
Maturity,,,,
months:,6,12,24,120
years:,0.5,1,2,10
,,,,
24 Dec 25,3.6,3.7,3.8,4.4
25 Dec 25,,,,
30 Dec 25,3.5,3.6,3.7,4.3
31 Dec 25,,3.65,3.75,4.35
02 Jan 26,3.4,3.5,3.6,4.2
"""


def read(tmp_path, text, day=date(2025, 12, 31), name="c.csv", **settings):
    """The spot rates, and the text of any warning or question."""
    (tmp_path / name).write_text(text, encoding="utf-8")
    given = CurveSettings(source=name, **settings)
    spots, notes = read_curve("c", given, {name: tmp_path / name}, day)
    return dict(zip(*spots, strict=True)), notes.get("warning", "") + notes.get("questions", "")


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("year,spot\n0,0\n1,0.02\n10,0.03\n", {}),
        ("maturity,spot\n0.0,\n1,0.02\n10,0.03\n", {}),
        (",CHF,EUR\n1,0.01,0.02\n10,0.01,0.03\n", {"column": "EUR"}),
        ("Closing rates\nCurrency,EUR\n12M,0.02\n10Y,0.03\n", {"column": "EUR"}),
        ("spot,n\n0.02,1\n0.03,10\n", {"maturity_column": 2}),
        ("id,Laufz.,spot\n7,1,0.02\n8,10,0.03\n", {"maturity_column": "Laufz."}),
        ("months,spot\n12,0.02\n120,0.03\n", {"maturity_column": 1}),
        ("Date,1Y,10Y\n2026-01-02,0.1,0.1\n2025-12-31,0.02,0.03\n", {}),
        ("Datum;0;1;10\n30.12.2025;1;1;1\n31.12.2025;1;2,0;3,0\n", {"unit": "percent"}),
        ("months,12,120\n20251231,0.02,0.03\n", {}),
        ("year,zero_spot\n0,0\n1,0.02\n10,0.03\n", {}),
        ("date,maturity,spot\n2025-12-31,1,0.02\n2025-12-31,10,0.03\n", {}),
        ("Date,1-year,10-year\n31DEC2025,0.02,0.03\n", {}),
        ("Date;12 mois;10 ans\n31/12/2025;0,02;0,03\n", {}),
        ("Datum;1 jaar;10 jaar\n31-12-2025;0,02;0,03\n", {}),
        ('Date,1,10\n"Dec 31, 2025",0.02,0.03\n', {}),
        ("Curve,Date,1,10\nEUR,2025-12-31,0.02,0.03\n", {}),
        ("Date,Currency,1,10\n2025-12-31,EUR,0.02,0.03\n", {}),
        (",months,12,120\n,2025-12-31,0.02,0.03\n", {}),
        ("2026-01-05\nDate,1,10\n2025-12-31,0.02,0.03\n", {}),
    ],
)
def test_each_layout_gives_the_same_curve(tmp_path, text, settings):
    assert read(tmp_path, text, **settings) == ({1: 0.02, 10: 0.03}, "")


def test_continuous_rates_are_converted_and_never_read_as_yearly_in_silence(tmp_path):
    spots, warning = read(tmp_path, ENGLAND, unit="percent", compounding="continuous")
    assert list(spots) == [1, 2, 10] and not warning
    assert (1 + spots[10]) ** -10 == pytest.approx(exp(-0.435))
    with pytest.raises(InputError, match='set `compounding` to "continuous"'):
        read(tmp_path, ENGLAND, unit="percent")
    titled = "Continuously compounded\nmaturity,spot\n1,0.02\n"
    assert '`compounding = "continuous"`' in read(tmp_path, titled)[1]
    assert read(tmp_path, titled, compounding="continuous") == (
        {1: pytest.approx(exp(0.02) - 1)},
        "",
    )


@pytest.mark.parametrize(
    ("day", "rate", "warns"),
    [(date(2026, 1, 4), 4.2, False), (date(2025, 12, 25), 4.4, True)],
)
def test_the_last_curve_before_a_weekend_or_a_holiday_is_taken(tmp_path, day, rate, warns):
    spots, warning = read(tmp_path, ENGLAND, day, unit="percent", compounding="continuous")
    assert spots[10] == pytest.approx(exp(rate / 100) - 1)
    assert ("curve-other-date" in warning) == warns


def test_an_older_row_is_taken_only_if_its_date_is_stated(tmp_path):
    text, day = "Date,1,10\n2025-12-22,0.01,0.02\n2025-12-23,0.02,0.03\n", date(2025, 12, 31)
    assert read(tmp_path, text, day)[1].endswith("set `date = 2025-12-23` to use this one")
    assert read(tmp_path, text, day, date="2025-12-23") == ({1: 0.02, 10: 0.03}, "")
    with pytest.raises(InputError, match="the curve is of 2025-12-23"):
        read(tmp_path, text, day, date="2025-12-22")


@pytest.mark.parametrize(
    ("text", "name", "says"),
    [
        ("Date,3 Mo,6 Mo,1 Yr,7 Yr,10 Yr\n12/31/2025,4,4,4,4,4\n", "c.csv", "coupon of a bond"),
        ("Date,A,B\n2025-12-30,2,3\n2025-12-31,2,3\n", "c.csv", "such as 6M and 10Y"),
        ("Date,5 YR,7 YR,10 YR,20 YR,30 YR\n12/31/2025,2,2,2,2,2\n", "c.csv", "coupon of a bond"),
        ("Constant maturity yields\nDate,1,10\n2025-12-31,4,4\n", "c.csv", "coupon of a bond"),
        ("Date,Kind,1,10\n2025-12-31,forward,4,4\n", "c.csv", "forward rates"),
        ("Date,Kind,1,10\n2025-12-31,EUR,4,4\n2025-12-31,CHF,1,1\n", "c.csv", "in row 2 too"),
        ("Date,1,10\n2025-12-31,4,4\n", "par-yields.csv", "coupon of a bond"),
        ("Forward curve\nDate,1,10\n2025-12-31,4,4\n", "c.csv", "forward rates"),
        ("Date,1,10\n2025-06-30,4,4\n", "c.csv", "no curve of 2025-12-31"),
        ("Date,1,10\n2025-12-31,4,4\n2025-12-31,5,5\n", "c.csv", "in row 2 too"),
        ("Date,1,5,10\n2025-12-31,4,,4\n", "c.csv", "row 2, column 3: no rate"),
        ("Date,1,10\n2025-12-31,4,4,4\n", "c.csv", "no maturity"),
        ("Date,1,10\n01/02/2025,4,4\n", "c.csv", "date_format"),
    ],
)
def test_what_is_no_spot_curve_of_the_day_is_refused(tmp_path, text, name, says):
    with pytest.raises(InputError, match=says):
        read(tmp_path, text, name=name, unit="percent")


@pytest.mark.parametrize("identifiers", [",EUR_SWP_LLP_20\n", ""])
@pytest.mark.parametrize(
    "rows", ["Coupon_freq,1\nLLP,20\nSpread,3\n", "FSP,20\nUFR,3.3\nalpha,0.11\n"]
)
def test_any_labelled_row_above_year_one_is_a_parameter_of_eiopa(tmp_path, identifiers, rows):
    text = f"Main menu,Euro\n{identifiers}{rows}1,0.02\n2,0.021\n"
    assert read(tmp_path, text, column="Euro") == ({1: 0.02, 2: 0.021}, "")


@pytest.mark.parametrize("rows", ["Coupons,1\nFSP,20\n", "Instrument,swaps\nLLP,20\nUFR,3.3\n"])
def test_below_an_identifier_no_parameter_needs_a_known_name(tmp_path, rows):
    text = f"Main menu,Euro\n,EUR_30_11_2025_SWP\n{rows}1,0.02\n2,0.021\n"
    spots, warning = read(tmp_path, text, column="Euro")
    assert spots == {1: 0.02, 2: 0.021} and "is of 2025-11-30" in warning


def test_row_numbers_from_zero_do_not_shift_a_curve_in_silence(tmp_path):
    text = ",spot\n0,0.02\n1,0.021\n2,0.022\n"
    assert "`maturity_column = 1`" in read(tmp_path, text)[1]
    assert read(tmp_path, text, maturity_column=1) == ({1: 0.021, 2: 0.022}, "")
    assert read(tmp_path, text.replace("0,0.02\n", "0,0\n"))[1] == ""
