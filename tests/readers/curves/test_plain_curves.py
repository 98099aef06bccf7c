"""Plain files of maturities and spot rates, and flat rates."""

import csv
import re
import tomllib
from datetime import date

import pytest
from books import sample

from lifereserve.readers.curves.loading import read_curve
from lifereserve.readers.errors import InputError
from lifereserve.readers.questions import questions_in
from lifereserve.readers.settings.curves import CurveSettings
from lifereserve.readers.settings.faults import parse_settings

HEAD = "maturity,spot\n"


@pytest.mark.parametrize(
    ("content", "settings"),
    [
        (HEAD + "0.5,-0.001\n1,0\n10,0.02125", {}),
        ("Spot Rate\tTenor\n−0.1%\t6M\n0\t12 months\n2.125 %\t10Y", {}),
        ("Laufzeit (Jahre);Spot in %\n0,5;-0,100\n1;0\n10;2,125", {}),
        (HEAD + "0.5,-0.1\n1,0\n10,2.125", {"unit": "percent"}),
        ("Date,2025-12-31\nyears,rate\n0.5,-1e-3\n1,0\n10,0.02125\nSource: us; UFR 3.3%", {}),
        ("term,CHF,EUR\n0.5,,-0.001\n1,x,0\n10,1,0.02125", {"column": "eur"}),
        ("maturity,spot,,\n0.5,-0.001,,\n1,0,,7.5\n10,0.02125,,\n,,,3", {}),
        ("Term,Spot\nin years,in %\n0.5,-0.1\n1,0\n10,2.125", {}),
        ("t,forward,spot\n0.5,0,-0.001\n1,0,0\n10,0,0.02125", {}),
        ({"A": [["maturity", "spot"], ["6M", -0.001], [1, 0], [10, 0.02125]]}, {}),
    ],
)
def test_spellings_of_one_curve(read, content, settings):
    curve, notes = read(content, **settings)
    assert curve == ((0.5, 1, 10), (-0.001, 0, 0.02125))
    assert "warning" not in notes and not questions_in(notes)


@pytest.mark.parametrize(
    ("content", "says"),
    [
        (HEAD + "1,0.05\n2,0.5", r"rates, row 3, column 2 \(spot\): 0.5 can mean 0.5% or 50%"),
        (HEAD + "1,-0.05\n2,0.01", "row 2, .*set `unit`"),
        ("maturity,spot (%)\n1,0.02", "a heading says percent"),
        ({"A": [["maturity", "spot %"], [1, 0.12]]}, "a heading says percent"),
        (HEAD + "1,2%\n2,0.02", "row 3, .*lacks the %"),
        (HEAD + "1,0.98\n2,0.96", "if these are discount factors"),
        (HEAD + "1,61%", "row 2, .*beyond the limits of -10% to 60%"),
        (HEAD + "1,-11%", "beyond the limits"),
        ("maturity,DiscountFactor\n1,0.98", "these are discount factors"),
        ("maturity,fwd_1y\n1,0.02", "these are forward rates"),
        ("maturity,spot (continuous)\n1,0.02", "continuously compounded rates.*`compounding`"),
        ("maturity,spot (bp)\n1,20", "basis points"),
        ("maturity,EUR\n1,0.02", r"set `column` to one of: 2 \(EUR\)"),
        ("maturity,spot,Spot\n1,0.02,0.03", r"one of: 2 \(spot\), 3 \(Spot\)"),
        ("maturity,term,spot\n1,1,0.02", "could be the maturities"),
        ("maturity (months),spot\n1,0.02", "not in years"),
        ("month,spot\n1,0.02", "not in years"),
        (HEAD + "3,0.02\n6,0.02\n12,0.02\n24,0.02", "row 5, .*look like months"),
        (HEAD + "1,0.02\n179,0.02", "look like months"),
        (HEAD + "2026,0.02", "beyond the limit of 200 years"),
        (HEAD + "31.12.2026,0.02", r"row 2, column 1 \(maturity\): 31.12.2026 is a date"),
        ({"A": [["maturity", "spot"], [date(2026, 12, 31), 0.02]]}, "is a date"),
        (HEAD + "1W,0.02", "neither years nor months"),
        (HEAD + "-1,0.02\n1,0.02", "row 2, .*not above 0; remove the row"),
        (HEAD + "12M,0.02\n1Y,0.02", "row 3, .*maturity 1 is repeated"),
        (HEAD + "2,0.02\n1,0.02", "row 3, .*maturity 1 follows 2"),
        (HEAD + "1,0.02\n2", r"row 3, column 2 \(spot\): no rate"),
        (HEAD + "1,0.02\n,0.03", r"row 3, column 1 \(maturity\): no maturity"),
        (HEAD + "6M,#N/A\n1Y,0.02", "row 2, .*'#N/A' is not a number"),
        (HEAD + "0,5,0.02\n1,0.02\n2,0.02", "row 2: 3 cells under 2 headers"),
        (",spot\n6M,n/a\n1Y,0.02", "row 2, .*no rate"),
        (HEAD + "1,nan", r"row 2, column 2 \(spot\): 'nan' is not a number"),
        (HEAD + "1,0,02\n2,0,03", "row 2: 3 cells under 2 headers"),
        ("1,0.02\n" + HEAD + "2,0.02", "row 1: figures above the header"),
        ("1,0.02\n2,0.03", "no header"),
        ("", "no header"),
        (HEAD, "no rates"),
        ("maturity\n1\n2", "no column of rates"),
    ],
)
def test_what_could_be_misread_is_refused(read, content, says):
    with pytest.raises(InputError, match=says):
        read(content)


@pytest.mark.parametrize(
    ("content", "settings", "says"),
    [
        (HEAD + "1,2%", {"unit": "share"}, "remove `unit`"),
        (HEAD + "1,2", {"unit": "share"}, "200% is beyond"),
        (HEAD + "1,0.02", {"sheet": "A"}, "remove `sheet`"),
        (HEAD + "1,0.02", {"date": "2025-12-31"}, "no date was found"),
        ("years,spot\n1,0.02", {"maturity_unit": "months"}, "remove `maturity_unit`"),
        ("maturity,EUR,EUR\n1,0.02,0.03", {"column": "EUR"}, "several columns are named"),
        ("maturity,1,2\n1,0.02,0.03", {"column": "3"}, "no column '3'"),
        ("maturity,spot,forward\n1,0.02,0.03", {"column": "forward"}, "forward rates"),
    ],
)
def test_settings_that_the_file_contradicts(read, content, settings, says):
    with pytest.raises(InputError, match=says):
        read(content, **settings)


def test_the_questions_can_be_answered(read):
    assert read(HEAD + "1,0.5", unit="share")[0].spots == (0.5,)
    assert read(HEAD + "1,0.5", unit="percent")[0].spots == (0.005,)
    assert read("maturity,spot %\n1,0.02", unit="share")[0].spots == (0.02,)
    assert read("years,spot\n12,0.02\n24,0.02")[0].maturities == (12, 24)


@pytest.mark.parametrize(
    ("content", "settings", "says"),
    [
        ("Compounded yearly\n" + HEAD + "1,0.02", {"compounding": "continuous"}, "is obeyed"),
        (HEAD + "1,0.02", {"unit": "percent"}, "the largest rate is only 0.02%"),
        (HEAD + "1,2\n2,0.021\n3,2.2", {"unit": "percent"}, "row 3, column 2 (spot): 0.021%"),
    ],
)
def test_doubts_draw_a_warning(read, content, settings, says):
    notes = read(content, **settings)[1]
    assert says in notes["warning"] and not questions_in(notes)


@pytest.mark.parametrize(
    ("title", "settings", "says"),
    [
        ("Forward curve", {}, "may mean forward rates"),
        ("Forward curve", {"column": "spot", "compounding": "yearly"}, "may mean forward rates"),
        ("Continuous forward rates", {"rates_are": "spot"}, "may mean continuously compounded"),
        ("Semi-annual rates", {}, "another compounding"),
        ("Terms in months", {"maturity_column": 1}, "speaks of months"),
    ],
)
def test_a_doubtful_title_asks_and_each_answer_settles_it(read, title, settings, says):
    content = f"{title}\n{HEAD}1,0.02\n2,0.03"
    curve, notes = read(content, **settings)
    [question] = questions_in(notes)
    assert says in question and curve == ((1, 2), (0.02, 0.03))
    answers = re.findall(r"`(\w+ = [^`]+)`", question)
    assert answers
    for answer in answers:
        assert not questions_in(read(content, **settings | tomllib.loads(answer))[1])


def test_the_unit_of_the_maturities_can_be_stated(read):
    rows = "6,0.02\n12,0.02\n2Y,0.02"
    for head in (HEAD, "months,spot\n"):
        assert read(head + rows, maturity_unit="months")[0].maturities == (0.5, 1, 2)
    assert read(HEAD + "12,0.02\n24,0.02", maturity_unit="years")[0].maturities == (12, 24)
    assert not questions_in(read(f"Terms in months\n{HEAD}6M,0.02")[1])


@pytest.mark.parametrize(
    ("content", "column", "kind"),
    [
        ("UK implied real spot curve\nyears:,1,2\n31 Dec 25,0.01,0.01", None, "real"),
        ("UK implied inflation spot curve\nyears:,1,2\n31 Dec 25,0.03,0.03", None, "inflation"),
        ("UK nominal spot curve\nyears:,1,2\n31 Dec 25,0.04,0.04", None, None),
        ("Date,Kind,1,2\n2025-12-31,TIPS,0.01,0.01", None, "real"),
        ("Inflation-linked bonds\n" + HEAD + "1,0.01", None, "real"),
        ("Treasury Breakeven Inflation Curve\n" + HEAD + "1,0.02", None, "inflation"),
        ({"Index-linked": [["maturity", "spot"], [1, 0.01]]}, None, "real"),
        ("Real rates and others\nterm,nominal,real\n1,0.03,0.01", "nominal", None),
        ("Nominal and real rates\nterm,nominal,real\n1,0.03,0.01", "real", "real"),
        ("Nominal and real rates\nterm,EUR,real\n1,0.03,0.01", "EUR", None),
        ("Real-world scenario\n" + HEAD + "1,0.03\nNot net of inflation", None, None),
        ("term,no VA,with VA\n1,0.02,0.022", "with VA", "with volatility adjustment"),
        ("term,no VA,with VA\n1,0.02,0.022", "no VA", None),
    ],
)
def test_the_kind_of_a_curve_is_noted(read, content, column, kind):
    assert read(content, column=column, compounding="continuous")[1].get("kind") == kind


def test_limits_of_size(read):
    rows = [f"{k / 100},0.02\n" for k in range(1, 10_002)]
    assert len(read(HEAD + "".join(rows[:-1]))[0].spots) == 10_000
    with pytest.raises(InputError, match="limit of 10,000 points"):
        read(HEAD + "".join(rows))
    with pytest.raises(InputError, match="limit of 20 MB"):
        read(HEAD + "1,0.02\n" * 5_000_000)


def test_a_missing_file(tmp_path):
    with pytest.raises(InputError, match=r"a\.csv: .*check the file"):
        read_curve("eur", CurveSettings(source="a.csv"), {"a.csv": tmp_path / "gone"}, None)


def test_a_flat_rate():
    def flat(**settings):
        return read_curve("eur", CurveSettings(**settings), {}, None)[0]

    assert flat(rate=0) == ((1,), (0,))
    assert flat(rate=-0.005) == ((1,), (-0.005,))
    assert flat(rate=2, unit="percent") == ((1,), (0.02,))
    with pytest.raises(InputError, match="curve 'eur', `rate`: 2 can mean 2% or 200%"):
        flat(rate=2)


@pytest.mark.parametrize(
    ("given", "says"),
    [
        ({}, "exactly one"),
        ({"source": "a.csv", "rate": 0.02}, "exactly one"),
        ({"rate": 0.02, "column": "Euro"}, "`column` applies only"),
        ({"rate": False}, "valid number"),
        ({"rate": float("nan")}, "finite"),
    ],
)
def test_inconsistent_settings(given, says):
    with pytest.raises(InputError, match=says):
        parse_settings(CurveSettings, given, "valuation.toml")


def test_sources():
    assert CurveSettings(source="a.csv").sources() == ["a.csv"]
    assert CurveSettings(rate=0.02).sources() == []


def test_lifelibs_monthly_curve():
    path = sample("lifelib-basicterm-me/curve.csv")
    _, *rows = csv.reader(path.read_text().splitlines())
    curve, notes = read_curve("c", CurveSettings(source="c"), {"c": path}, None)
    assert list(zip(*curve, strict=True)) == [(float(t), float(spot)) for t, spot in rows]
    assert "warning" not in notes
