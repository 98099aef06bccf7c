"""EIOPA's workbook: a small one in its layout, and a published one."""

from datetime import date

import openpyxl
import pytest
from books import sample

from lifereserve.readers.curves.loading import read_curve
from lifereserve.readers.errors import InputError
from lifereserve.readers.questions import questions_in
from lifereserve.readers.settings.curves import CurveSettings

EURO = {"sheet": "RFR_spot_no_VA", "column": "Euro"}
DOUBTS = {"warning", "questions"}


def sheet(rates, va=None, names=("Euro", "Utopia"), day="30_06_2024"):
    rows = [
        ["Main menu", *names],
        [None, *(name and f"XX_{day}_SWP_LLP_20_EXT_40_UFR_3.45" for name in names)],
        ["Coupon_freq", 1, 2],
        ["LLP", 20, 10],
        ["Convergence", 40, 50],
        ["UFR", 3.45, 4.2],
        ["alpha", 0.11, 0.12],
        ["CRA", 10, 35],
        ["VA", va, va],
        *([year, *pair] for year, pair in enumerate(rates, 1)),
    ]
    return [[], *([None, *row] for row in rows)]


def workbook(**changes):
    return {
        "Main_Menu": [["Risk-free curves as of 2021-01-01"]],
        "RFR_spot_no_VA": sheet([(-0.001, 0.31), (0.002, 0.3), (0.004, 0.29)], **changes),
        "RFR_spot_with_VA": sheet([(0.0, 0.311), (0.003, 0.301), (0.005, 0.291)], va=10),
        "Spot_NO_VA_shock_UP": sheet([(0.01, 0.01)] * 3, names=(None, None)),
        "VA": sheet([(0.001, 0.001)] * 3),
    }


def test_a_curve_comes_with_its_parameters(read):
    curve, notes = read(workbook(), date(2024, 6, 30), sheet="rfr spot with va", column="utopia")
    assert curve == ((1, 2, 3), (0.311, 0.301, 0.291))
    assert notes["reference date"] == "2024-06-30"
    assert notes["last liquid point"] == "10 years"
    assert notes["ultimate forward rate"] == "4.2%"
    assert notes["volatility adjustment"] == "10 bp"
    assert "warning" not in notes


def test_the_column_is_found_wherever_it_stands(read):
    assert read(workbook(), **EURO)[0].spots == (-0.001, 0.002, 0.004)
    assert read(workbook(names=("Utopia", "Euro")), **EURO)[0].spots == (0.31, 0.3, 0.29)


def test_a_sheet_saved_as_text(read):
    rows = workbook()["RFR_spot_no_VA"]
    text = "\n".join(";".join(str(cell or "").replace(".", ",") for cell in row) for row in rows)
    assert read(text, column="Euro")[0].spots == (-0.001, 0.002, 0.004)


@pytest.mark.parametrize("day", [date(2024, 6, 29), date(2024, 7, 6), date(2024, 12, 31)])
def test_another_date_is_a_question(read, day):
    [question] = questions_in(read(workbook(), day, **EURO)[1])
    assert f"is of 2024-06-30, but the valuation date is {day}" in question
    assert "`date = 2024-06-30`" in question
    assert not DOUBTS & read(workbook(), day, date=date(2024, 6, 30), **EURO)[1].keys()
    with pytest.raises(InputError, match=f"`date` is {day}, but the curve is of 2024-06-30"):
        read(workbook(), day, date=day, **EURO)


@pytest.mark.parametrize("day", [date(2024, 7, 1), date(2024, 7, 5)])
def test_a_curve_of_the_five_days_before_draws_a_warning(read, day):
    notes = read(workbook(), day, **EURO)[1]
    assert notes["warning"].endswith("[curve-other-date]") and not questions_in(notes)


def test_nothing_is_said_without_two_dates(read):
    assert not DOUBTS & read(workbook(day="31_02_2024"), date(2024, 12, 31), **EURO)[1].keys()
    assert not DOUBTS & read(workbook(), None, **EURO)[1].keys()


@pytest.mark.parametrize(
    ("name", "va", "adjusted"),
    [
        ("RFR_spot_no_VA", None, False),
        ("RFR_spot_with_VA", "n/a", True),
        ("Copy", 0, False),
        ("Copy", 14, True),
        ("RFR_spot_no_VA", -3, True),
    ],
)
def test_a_volatility_adjustment_is_noted(read, name, va, adjusted):
    notes = read({name: sheet([(0.02, 0.03)], va=va)}, column="Euro")[1]
    assert notes.get("kind") == ("with volatility adjustment" if adjusted else None)


@pytest.mark.parametrize(
    ("change", "says"),
    [
        ({"sheet": None}, "set `sheet`.*'RFR_spot_no_VA', 'RFR_spot_with_VA'"),
        ({"sheet": "spot_with_va"}, "set `sheet`.*'RFR_spot_with_VA'"),
        ({"column": None}, r"set `column` to one of: 3 \(Euro\), 4 \(Utopia\)$"),
        ({"column": "EUR"}, r"did you mean 'Euro'.* 3 \(Euro\), 4 \(Utopia\)$"),
        ({"column": 3}, "no column '3'"),
        ({"sheet": "Spot_NO_VA_shock_UP"}, "formulas with stale results"),
        ({"sheet": "VA"}, "volatility adjustment, not a yield curve"),
        ({"unit": "percent"}, "remove `unit`"),
    ],
)
def test_wrong_settings(read, change, says):
    with pytest.raises(InputError, match=says):
        read(workbook(), **EURO | change)


def test_an_edited_workbook_is_refused(read):
    book = workbook()
    book["RFR_spot_no_VA"][11][2] = None
    with pytest.raises(InputError, match=r"'RFR_spot_no_VA', row 12, column 3 \(Euro\): no rate"):
        read(book, **EURO)
    del book["RFR_spot_no_VA"][11]
    with pytest.raises(InputError, match=r"row 12, .*'3' where EIOPA has year 2"):
        read(book, **EURO)


def test_the_published_workbook_against_another_library():
    files = {"rfr": sample("EIOPA_RFR_20251231_Term_Structures.xlsx")}
    book = openpyxl.load_workbook(files["rfr"], read_only=True, data_only=True)
    columns = {cells[1]: cells for cells in zip(*book["RFR_spot_no_VA"].values, strict=False)}
    book.close()
    for country in ("Euro", "Switzerland", "Colombia"):
        settings = CurveSettings(source="rfr", sheet="RFR_spot_no_VA", column=country)
        curve, notes = read_curve("c", settings, files, date(2025, 12, 31))
        assert curve == (tuple(range(1, 151)), columns[country][10:160])
        assert notes["last liquid point"] == f"{columns[country][4]} years"
        assert not {*DOUBTS, "kind"} & notes.keys()
    shocked = CurveSettings(source="rfr", sheet="Spot_NO_VA_shock_DOWN", column="Euro")
    with pytest.raises(InputError, match="stale"):
        read_curve("c", shocked, files, None)
