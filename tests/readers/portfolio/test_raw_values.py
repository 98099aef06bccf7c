"""Units, currencies, missing values, centuries, day numbers and lives that are none."""

import random
import re
import tomllib
from datetime import date
from decimal import Decimal

import pandas as pd
import pytest
from projects import project, valued
from pydantic import ValidationError

from lifereserve.readers.errors import InputError

GOOD = {"product": "annuity", "entry_age": 40, "duration": 1, "sum_insured": 1000}


def frame(**columns):
    """Policies with these columns. None takes a column away."""
    size = max(len(cells) for cells in columns.values() if isinstance(cells, list))
    cells = {"policy_id": [f"P{k}" for k in range(size)]} | GOOD | columns
    return pd.DataFrame({name: values for name, values in cells.items() if values is not None})


def csv(**columns):
    return frame(**columns).to_csv(index=False)


def issued(*cells):
    return csv(duration=None, issue_date=list(cells))


@pytest.mark.parametrize("form", [csv, frame])
def test_units_convert_exactly(read, form):
    draw = random.Random(1)
    months = [0, 1, 7, 999, 1000, -5, *draw.sample(range(1200), 30)]
    amounts = [1, 10**8, 10**9 - 1, *draw.sample(range(10**7), 33)]
    content = form(duration=months, sum_insured=amounts, term=240, entry_age=491)
    units = dict.fromkeys(["duration", "term", "entry_age"], "months")
    cents = read(content, units=units | {"sum_insured": "cents"})
    assert cents.column("duration") == [month / 12 for month in months]
    assert cents.column("sum_insured") == [Decimal(amount) / 100 for amount in amounts]
    assert (cents.rows[0]["term"], cents.rows[0]["entry_age"]) == (20, 40)
    other = read(content, units=units | {"sum_insured": "thousands"}, age_rule="nearest_birthday")
    assert other.column("sum_insured") == [1000 * amount for amount in amounts]
    assert other.rows[0]["entry_age"] == 41


def test_an_age_in_months_counts_to_the_next_birthday(read):
    content = csv(entry_age=[0, 479, 480, 491])
    ages = read(content, units={"entry_age": "months"}, age_rule="next_birthday")
    assert ages.column("entry_age") == [1, 40, 41, 41]


@pytest.mark.parametrize("form", [csv, frame])
def test_limits_hold_after_conversion(read, form):
    content = form(sum_insured=[10**9, 1, 1], term=[12, 18.5, 12], duration=[1, 1, 2401])
    units = {"sum_insured": "thousands", "term": "months", "duration": "months"}
    assert read(content, units=units).column("unreadable") == [True] * 3


@pytest.mark.parametrize("units", [{"term": "cents"}, {"count": "thousands"}, {"term": "month"}])
def test_unknown_units_are_refused(read, units):
    with pytest.raises(ValidationError, match=r"has no unit|is not a unit of"):
        read("", units=units)


@pytest.mark.parametrize(
    "header",
    ["dur_mths", "DURATIONIF_M", "DurationMonths", "Dauer (Monate)", "durée en mois", "経過月数"],
)
def test_a_header_in_months_asks(read, header):
    content, columns = csv(duration=None, **{header: [6]}), {"duration": header}
    with pytest.raises(InputError, match=re.escape('units = { duration = "months" }')):
        read(content, columns=columns)
    for unit, years in (("months", 0.5), ("years", 6)):
        outcome = read(content, columns=columns, units={"duration": unit})
        assert (outcome.column("duration"), outcome.warnings) == ([years], [])


@pytest.mark.parametrize("header", ["m", "Beitragsdauer m", "PREM_TERM_Y", "Zahldauer", "months_y"])
def test_other_headers_do_not(read, header):
    outcome = read(csv(**{header: [10, 12]}), columns={"premium_term": header})
    assert (outcome.column("premium_term"), outcome.warnings) == ([10, 12], [])


@pytest.mark.parametrize("form", [csv, frame])
@pytest.mark.parametrize(
    "columns",
    [
        {"term": [120, 240, 300]},
        {"term": [60, 126, 300]},
        {"term": [10, 15, 20], "duration": [6, 60, 180]},
        {"term": [30, 30], "duration": [250, 310]},
        {"duration": [3, 95, 130]},
    ],
)
def test_figures_that_must_be_months_ask(read, form, columns):
    with pytest.raises(InputError, match="points to months; set `units"):
        read(form(**columns))


@pytest.mark.parametrize(
    "columns", [{"term": [12, 24, 36]}, {"term": [10, 10, 15], "duration": [6, 30, 48]}]
)
def test_figures_that_may_be_months_ask(asked, columns):
    assert "points to months; set `units" in asked(csv(**columns))


def test_two_round_terms_or_one_slip_among_many_sound_rows_do_not(read):
    assert read(csv(term=[12, 24])).column("term") == [12, 24]
    sound = "".join(f"Q{k},annuity,40,1,1000,10\n" for k in range(10))
    slip = csv(term=[10, 10, 15, 20], duration=[11, 3, 4, 150])
    assert read(slip + sound).column("duration")[:4] == [11, 3, 4, 150]


def test_a_row_of_units_is_left_out_and_heeded(read):
    header, row = csv(term=[20]).splitlines(keepends=True)
    outcome = read(header + ",,Jahre,[a],EUR,years\n" + row)
    assert (outcome.column("input_row"), outcome.warnings) == ([3], [])
    assert outcome.notes["units left out"].startswith("row 2")
    assert read(header + ",,-,-,-,-\n" + row).column("input_row") == [3]
    for units, words in [
        ("yrs,Monate,EUR", "months"),
        ("y,y,TEUR", "thousands"),
        (",,Mio. €", "mill"),
    ]:
        with pytest.raises(InputError, match=f"the row of units points to {words}"):
            read(header + f",,{units},\n" + row)
    stated = read(
        header + ",,,months,'000,\n" + row, units={"duration": "months", "sum_insured": "thousands"}
    )
    assert stated.column("sum_insured") == [10**6]


def test_an_unknown_unit_asks_and_a_faulty_first_policy_is_no_row_of_units(read, asked):
    header, row = csv(term=[20]).splitlines(keepends=True)
    assert "'kk' is no known unit" in asked(header + ",,,kk,,\n" + row)
    assert read(header + "AB,term,forty,,,\n" + row).column("unreadable") == [True, False]


def test_midnights_of_another_time_zone_ask(read, asked):
    assert "another time zone" in asked(issued("2014-12-31T23:00:00Z", "2015-06-30T22:00:00Z"))
    assert read(issued("2014-12-31T23:00:00Z", "2015-06-30T09:12:00Z")).warnings == []


def test_months_above_the_header_ask(read, asked):
    assert "speaks of months" in asked(",,years,months,\n" + csv(duration=[6]))
    assert read("Monthly extract, 12 months to December\n" + csv(duration=[6])).warnings == []


def test_thousands_in_a_header_or_title_ask(asked):
    by_header = asked(csv(sum_insured=None, VS_TEUR=[5]), columns={"sum_insured": "VS_TEUR"})
    assert "the header points to thousands" in by_header
    assert "amounts in thousands" in asked("Amounts in thousands\n" + csv(sum_insured=[5]))


@pytest.mark.parametrize(
    "cell",
    [
        *("$123,456.00", "123.456,00 €", "€ 123 456", "CHF 123'456.–", "Fr. 123’456", "£123456"),
        *("R$ 123.456,00", "123 456,00 zł", "kr 123.456,-", "123456EUR", "₹1,23,456", "123456円"),
    ],
)
def test_currencies(read, cell):
    assert read(csv(sum_insured=[cell])).column("sum_insured") == [123_456]


@pytest.mark.parametrize("cells", [["$5", "5 €"], ["5 TEUR"], ["5k"], ["$5m"], ["($5)"], ["-$5"]])
def test_mixed_currencies_scales_and_debts_are_faults(read, cells):
    assert all(read(csv(sum_insured=cells)).column("unreadable"))


def test_a_currency_does_not_decide_the_decimal_mark(read):
    with pytest.raises(InputError, match=r"row 2, column sum_insured: .*`decimal`"):
        read(csv(sum_insured=["$100,000"]))


def test_missing_numbers_and_dates(read):
    usual = ["N/A", "n.a.", "NaN", "None", "<NA>", "(null)", "[NULL]", ".", ".a", "-", "–"]
    dates = ["NaT", "0000-00-00", "00.00.0000", "00000000", "0001-01-01 00:00:00", "00.01.1900"]
    outcome = read(csv(term=usual + [""] * len(dates), birth_date_2=usual + dates))
    assert {(r["term"], r["birth_date_2"], r["unreadable"]) for r in outcome.rows} == {
        (None, None, False)
    }
    assert all(read(csv(term=["#N/A", "?", "unknown"])).column("unreadable"))


def test_two_digit_years_take_the_last_possible_century(read, asked):
    outcome = read(issued("01.07.66", "01.07.72", "01.02.26"), date_format="%d.%m.%y")
    assert [day.year for day in outcome.column("issue_date")] == [1966, 1972, 2026]
    assert "two-digit years" in outcome.notes["issue_date"]
    assert outcome.warnings == []
    born = csv(entry_age=None, birth_date=["01-JUL-66", "31-DEC-25", "01-JAN-26", "29-FEB-00"])
    assert "'01-JAN-26' would be read as 1926-01-01" in asked(born)
    days = read(born, date_format="%d-%b-%y").column("birth_date")
    assert [day.year for day in days] == [1966, 2025, 1926, 2000]


def test_no_life_is_born_after_the_last_issue(read):
    content = csv(entry_age=None, duration=None, birth_date=["01MAR24"], issue_date=["01APR89"])
    assert read(content, date_format="%d%b%y").column("birth_date") == [date(1924, 3, 1)]


@pytest.mark.parametrize(("cell", "year"), [("01-JUL-29", 2029), ("01-JUL-35", 1935)])
def test_an_uncertain_century_asks(asked, cell, year):
    question = asked(issued("01-JUL-10", cell))
    assert f"row 3, column issue_date: '{cell}' would be read as {year}-07-01" in question


def test_day_numbers(read):
    with pytest.raises(InputError, match=r'"excel" \(1958-03-14\).*"sas" \(2018-03-15\)'):
        read(issued(21258))
    assert read(issued(21258, -365, 0), date_format="sas").column("issue_date") == [
        date(2018, 3, 15),
        date(1959, 1, 1),
        date(1960, 1, 1),
    ]
    assert read(issued(21258), date_format="excel").column("issue_date") == [date(1958, 3, 14)]
    assert read(issued(43174), date_format="sas").column("issue_date") == [date(2078, 3, 16)]
    assert read(issued(21258, 43174.5), date_format="excel").warnings == []


@pytest.mark.parametrize("zone", [None, "UTC", "Europe/Zurich", "-05:00", "+05:30"])
def test_a_stored_timestamp_keeps_its_own_day(read, zone):
    stamps = list(pd.to_datetime(["2015-02-01 00:00", "2015-02-01 23:30"]).tz_localize(zone))
    outcome = read(frame(duration=None, issue_date=stamps))
    assert outcome.column("issue_date") == [date(2015, 2, 1)] * 2


@pytest.mark.slow
@pytest.mark.parametrize("ages", [[0, 38], [0.0, 38.0]])
def test_a_second_life_aged_zero_asks_with_a_remedy_that_works(tmp_path, read, asked, ages):
    content = csv(AGE2=ages, sex_2="F", product="term", term=20)
    question = asked(content, columns={"entry_age_2": "AGE2"})
    assert "row 2, column AGE2" in question
    remedy = re.search("`(.*)`", question)[1]
    assert read(content, columns={"entry_age_2": "AGE2"}, **tomllib.loads(remedy)).warnings == []
    settings = f'columns = {{ entry_age_2 = "AGE2" }}\n{remedy}'
    mended = valued(project(tmp_path / "mended", content, portfolio=settings))
    single = valued(project(tmp_path / "single", csv(product="term", term=[20])))
    assert mended.reserve_exact[0] == single.reserve_exact[0] != mended.reserve_exact[1]


def test_a_child_aged_zero_can_be_confirmed(read):
    outcome = read(csv(entry_age_2=[0]), values={"entry_age_2": {"0": "0"}})
    assert (outcome.column("entry_age_2"), outcome.warnings) == ([0], [])
