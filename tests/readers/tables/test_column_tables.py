"""Tables in columns of text or of a sheet. All rates here are synthetic."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

from lifereserve.readers import limits
from lifereserve.readers.errors import InputError
from lifereserve.readers.tables import load_table

Q = [0.01, 0.025, 0.5, 1]
GOMPERTZ = {age: round(0.0004 * 1.09 ** (age - 20), 6) for age in range(20, 105)}


def csv(rates, times=1, header="age,qx"):
    return "\n".join([header, *(f"{age},{q * times:.10g}" for age, q in rates.items())])


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("age,qx\n60,0.01\n61,0.025\n62,0.5", {}),
        ("60,0.01\n61,0.025\n62,0.5", {}),
        ("Age 60,0.01\nAge 61,0.025\nAge 62,0.5", {}),
        ("qx,Age\n0.5,62\n0.025,61.0\n0.01,60", {}),
        ("Men, 1990\n\nAlter;Männer\n60;0,01\n61;0,025\n62;0,5\n63;1\n64;1\nSource: none", {}),
        ("x,Ix\n60,1e+05\n61,99000\n62,96525\n63,48262.5", {}),
        ("x;l(x);L(x)\n60;200 000;1\n61;198 000;1\n62;193 050;1\n63;96 525;1\n64;0;0", {}),
        ("age,qx (‰)\n60,10\n61,25\n62,500", {}),
        ("age,1000qx\n60,10\n61,25\n62,500", {}),
        ("age,men\n60,10\n61,25\n62,500", {"unit": "per-mille"}),
        ("age,qx\n60,1%\n61,2.5 %\n62,50%", {}),
        ("x,1950,1960\n59,0.1,\n60,0.2,0.01\n61,0.3,0.025\n62,,0.5", {"column": 1960}),
        ("M,,F,\nx,q,x,q\n,new,,new\n0,.1,60,.01\n1,.2,61,.025\n2,.3,62,.5", {"column": 4}),
        ("n,vek,q\n0,60,0.01\n1,61,0.025\n2,62,0.5", {"age_column": "Vek"}),
        ("n,vek,q\n0,60,0.01\n1,61,0.025\n2,62,0.5", {"age_column": 2}),
        (",age,qx\n0,60,0.01\n1,61,0.025\n2,62,0.5", {}),
        ("sex,x,qx\nM,60,.2\nF,60,.01\nM,61,.3\nF,61,.025\nF,62,.5", {"filter": {"Sex": "f"}}),
    ],
)
def test_layouts(load, text, settings):
    table = load(text, **settings)
    assert (table.first_age, table.q.tolist()) == (60, Q)


def test_human_mortality_database_text_with_an_open_last_age(load):
    text = """Nowhere, Life tables (period 1x1), Males\tLast modified: 1 Jan 2000;  Protocol: v6

  Year   Age       mx       qx    lx    Lx
  2019   109  0.66667  0.50000    10     8
  2019  110+  0.70000  1.00000     5     7
  2020   109  0.85714  0.60000    10     7
  2020  110+  0.70000  1.00000     4     6
"""
    for settings in ({}, {"column": "lx"}):
        table = load(text, filter={"Year": 2020}, **settings)
        assert (table.last_age, table.q.tolist()) == (110, [0.6, 1])
    with pytest.raises(InputError, match=r"`filter`, by 'Year' \(2019, 2020\)"):
        load(text)
    for column in ("mx", "Lx"):
        with pytest.raises(InputError, match="neither qx nor lx"):
            load(text, filter={"Year": 2020}, column=column)


def test_a_sheet(tmp_path):
    book = openpyxl.Workbook()
    for row in [["Title"], [], ["Age", "M", "F"], [60, 1, 0.01], [61, 1, "0,025"], [62, 1, 0.5]]:
        book.active.append(row)
    book.save(tmp_path / "table")
    assert load_table(tmp_path / "table", column="f").q.tolist() == Q


def test_a_parquet_file(tmp_path):
    rates = {"age": [59.0, 60.0, 61.0, 62.0], "qx": [None, 0.01, 0.025, 0.5]}
    pd.DataFrame(rates).to_parquet(tmp_path / "table")
    table = load_table(tmp_path / "table")
    assert (table.first_age, table.q.tolist()) == (60, Q)


def test_everyone_dies_in_a_table_of_survivors(load):
    table = load(csv({age: 100 - 10 * age for age in range(10)}, header="age,lx"))
    assert table.q == pytest.approx([1 / (10 - age) for age in range(10)])
    for age in range(10):
        q = table.q[age:]
        assurance_at_no_interest = q @ np.cumprod([1, *(1 - q[:-1])])
        assert assurance_at_no_interest == pytest.approx(1, abs=1e-15)  # rounding alone


@pytest.mark.parametrize("ages", [range(20, 105), range(20, 30), range(20, 23), range(60, 70)])
def test_a_wrong_unit_never_passes(load, ages):
    rates = {age: GOMPERTZ[age] for age in ages}
    assert load(csv(rates, 1000), unit="per-mille").q[:-1].tolist() == list(rates.values())
    with pytest.raises(InputError, match="per-mille"):
        load(csv(rates, 1000))
    with pytest.raises(InputError, match="probabilities, not per-mille"):
        load(csv(rates), unit="per-mille")
    with pytest.raises(InputError, match="probabilities, not per-mille"):
        load(csv(rates, header="age,qx per mille"))


def test_unusual_probabilities_load_once_confirmed(load):
    assert load("age,qx\n30,0.2\n31,0.3", unit="qx").q.tolist() == [0.2, 0.3, 1]


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        ("age,qx\n60,0.1\n61,1.2\n62,-0.1", {}, r"(?s)row 3, column 2 \(qx\).*1\.2.*row 4.*-0\.1"),
        ("age,qx\n60,0.1\n62,0.2", {}, "row 3.*no rate for age 61"),
        ("age,qx\n60,0.1\n61,\n62,0.2", {}, "no rate for age 61"),
        ("age,qx\n60,0.1\n61,0.2\n61,0.3", {}, "row 4.*age 61 is in row 3 too"),
        ("age,qx\n6O,0.1\n61,0.2", {}, "row 2.*'6O' is not a whole age"),
        ("age,qx\n60,0.1\n60.5,0.2", {}, "'60.5' is not a whole age"),
        ("age,qx\n60,0.1\n61,0.2\n62,0.3\n63;0.4", {}, "row 5"),
        ("age,qx\n60,0.1\n61,#N/A", {}, "row 3.*'#N/A' is not a number"),
        ("age,qx\n60,1%\n61,0.2", {}, "row 3.*lacks the %"),
        ("age,qx\n60,0,01\n61,0,02", {}, "row 2: 3 cells under 2 headers"),
        ("age,qx\n0,0.01\n1-4,0.02", {}, "abridged ages"),
        ("age,qx\n0,0.01\n5,0.02\n10,0.02\n15,0.03", {}, "abridged ages"),
        ("age,qx,qy\n60,0.1,0.2", {}, r"set `column`.*2 \(qx\), 3 \(qy\)"),
        ("age,q,q\n60,0.1,0.2", {"column": "q"}, "several columns are named 'q'"),
        ("n,qx\n0,0.1\n1,0.2", {}, "set `age_column`"),
        ("age,lx\n60,100\n61,101", {}, "row 3.*survivors rise"),
        ("age;lx\n60;100.000\n61;99.000", {}, "row 2.*`decimal`"),
        ("age,men\n0,1\n1,0.9\n2,0.8", {}, "q = 1 ends the table at age 0"),
        ("s,x,q\nM,60,.1\n,61,.2", {"filter": {"s": "M"}}, "row 3.*fill it in every row"),
        ("s,x,q\nM,60,.1\nM,61,.2", {"filter": {"s": "W"}}, "the column holds M"),
        (csv(GOMPERTZ | {40: 1}), {}, "row 22.*q = 1 ends the table at age 40"),
        (csv(GOMPERTZ, 0.001), {}, "as if divided by 1,000"),
        (csv(GOMPERTZ, 100), {"unit": "per-mille"}, "check `unit`"),
        (csv({x: 1 - q for x, q in GOMPERTZ.items()}, header="age,men"), {}, "look like px"),
        ("age,qx\n60,0.1", {"age_column": 7}, "no header was found for `age_column` 7"),
        ("", {}, "no header was found"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_refusals(load, text, settings, message):
    with pytest.raises(InputError, match=message):
        load(text, **settings)


def test_size_limit(load, monkeypatch):
    monkeypatch.setattr(limits, "TABLE_BYTES", 100)
    with pytest.raises(InputError, match="beyond the limit"):
        load(csv(GOMPERTZ))


def test_a_number_is_a_position_and_a_text_is_a_header(load, caplog):
    text = "age,1,2\n60,0.1,0.2\n61,0.3,0.4"
    assert load(text, column="2").q[0] == 0.2
    assert "position" not in caplog.text
    assert load(text, column=2).q[0] == 0.1
    assert "was taken for a position" in caplog.text


def saved_sheet(line, replacement, header="age,qx,,,"):
    """A table as a spreadsheet saves it, with three empty columns, and one line replaced."""
    lines = [header, *(f"{age},{q:f},,," for age, q in GOMPERTZ.items())]
    lines[line] = replacement.format(lines[line].rstrip(","))
    return "\n".join(lines)


@pytest.mark.parametrize("separator", [",", ";"])
@pytest.mark.parametrize("settings", [{}, {"column": "qx"}])
@pytest.mark.parametrize("line", [0, 1, 30, -1])
@pytest.mark.parametrize("scratch", ["{},0.0173,,", "{},,42,", "{},,check,0.5", "{},,,\n,,,,7"])
def test_scratch_beside_a_table_is_passed_over(warned, separator, settings, line, scratch):
    table, warning = warned(saved_sheet(line, scratch).replace(",", separator), **settings)
    assert (table.q.tolist(), warning) == ([*GOMPERTZ.values(), 1], "")


@pytest.mark.parametrize(
    "text",
    [
        saved_sheet(30, "49,0,004869,,,"),
        saved_sheet(30, "49,0,004869,,"),
        saved_sheet(30, "49,4,869E-03,,"),
        saved_sheet(30, "49,0,004869,,,", header="age,qx,,,2025"),
        saved_sheet(30, "49,,0.004869,,"),
        "age,qx\n60,9.5\n61,10.5\n62,11,5\n63,12.5",
        "age,qx,,\n1,60,0.01,\n2,61,0.02,",
        "age,m,qx,a,b\n60,0.1,0.1,7,7\n61,0,02,0,02,,7\n62,0.3,0.3,7,7",
    ],
    ids=range(8),
)
def test_a_cell_that_may_have_been_pushed_out_of_the_table_is_refused(load, text):
    with pytest.raises(InputError, match=r"row \d+: \d cells under \d headers"):
        load(text, column="qx")
