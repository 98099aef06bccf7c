"""Each question of the portfolio's reader is settled by the setting that it shows."""

import re
import tomllib
from datetime import date
from decimal import Decimal

import pandas as pd
import pytest

POLICY = {"product": "annuity", "entry_age": 40, "duration": 1, "sum_insured": 1000}


def csv(**columns):
    """Policies with these columns. None takes a column away."""
    frame = pd.DataFrame({name: x for name, x in (POLICY | columns).items() if x is not None})
    return frame.assign(policy_id=[f"P{k}" for k in frame.index]).to_csv(index=False)


def issued(*cells):
    return csv(duration=None, issue_date=list(cells))


def settings_in(question):
    shown = re.findall(r"`([\w.]+ = .*?)`", question)
    assert shown, question
    return tomllib.loads("\n".join(shown))


@pytest.mark.parametrize(
    ("name", "header", "units", "converted"),
    [
        ("term", "term_months", {}, 2),
        ("sum_insured", "monthly_pension", {}, 288),
        ("sum_insured", "Monatsrente", {}, 288),
        ("sum_insured", "sum_in_cents", {}, Decimal("0.24")),
        ("sum_insured", "VS_TEUR", {}, 24_000),
        ("premium", "Beitrag mtl.", {}, 288),
        ("premium", "modal_premium", {}, 24),  # each row's frequency is applied later
        ("premium", "monthly_premium_cents", {}, Decimal("2.88")),
        ("premium", "monthly_premium", {"premium": "cents"}, Decimal("2.88")),
        ("premium", "premium_cents", {"premium": "monthly"}, Decimal("2.88")),
    ],
)
def test_a_unit_in_a_header_is_settled_either_way(read, asked, name, header, units, converted):
    content, columns = csv(**{name: None, header: [24]}), {name: header}
    question = asked(content, columns=columns, units=units)
    outcome = read(content, columns=columns, **settings_in(question))
    assert (outcome.column(name), outcome.warnings) == ([converted], [])
    other = re.search('or "(.*)" if the figures are right as they stand', question)[1]
    outcome = read(content, columns=columns, units={name: other})
    stated = {"cents": Decimal("0.24"), "monthly": 288, None: 24}[units.get(name)]
    assert (outcome.column(name), outcome.warnings) == ([stated], [])


def with_units(units):
    header, row = csv(duration=[6]).splitlines(keepends=True)
    return f"{header}{units}\n{row}"


STARS = "!,policy_id,product,entry_age,duration,sum_insured\n*,A,term,40,1,5\n#,B,term,40,1,5\n"
DOUBTS = {
    "points to millions": (csv(sum_insured=None, VS_Mio=[5]), "sum_insured", [5]),
    "points to days": (csv(duration=None, duration_days=[5]), "duration", [5]),
    "the row of units points to months": (with_units(",years,months,EUR,"), "duration", [0.5]),
    "is no known unit": (with_units(",,kk,,"), "duration", [0.5]),
    "too long for years": (csv(term=[120, 240, 300]), "term", [10, 20, 25]),
    "multiples of 12": (csv(term=[12, 24, 36]), "term", [1, 2, 3]),
    "multiples of 6": (csv(term=[6, 18, 24, 36]), "term", [0.5, 1.5, 2, 3]),
    "multiples of 12, up to 60": (csv(premium_term=[1, 60]), "premium_term", [1, 5]),
    "figures up to 180": (
        csv(term=[3, 9, 12, 24, 33, 153, 159, 165, 180]),
        "term",
        [0.25, 0.75, 1, 2, 2.75, 12.75, 13.25, 13.75, 15],
    ),
    "past their end": (csv(term=[10, 15, 20], duration=[6, 60, 180]), "duration", [0.5, 5, 15]),
    "speaks of months": ("Terms in months\n" + csv(term=[24]), "term", [2]),
    "amounts in thousands": ("Sums in thousands\n" + csv(sum_insured=[5]), "sum_insured", [5000]),
    "amounts in cents": ("Sums in cents\n" + csv(sum_insured=[500]), "sum_insured", [5]),
    "a life aged 0": (csv(entry_age_2=[0, 38]), "entry_age_2", [None, 38]),
    "extract is of 2025-11-30": (csv(extract_date=["2025-11-30"]), "extract_date", [None]),
    "another time zone": (issued("2014-12-31T23:00:00Z"), "issue_date", [date(2014, 12, 31)]),
    "does not start with *": (STARS, "excluded", [False, True]),
}
MAPPED = {
    "points to millions": {"sum_insured": "VS_Mio"},
    "points to days": {"duration": "duration_days"},
}


@pytest.mark.parametrize("words", DOUBTS)
def test_the_setting_that_is_shown_settles_it(read, asked, words):
    content, name, values = DOUBTS[words]
    given = {"columns": MAPPED.get(words, {})}
    question = asked(content, **given)
    assert words in question
    outcome = read(content, **given | settings_in(question))
    assert (outcome.column(name), outcome.warnings) == (values, [])
    assert not any(outcome.column("unreadable"))


def test_a_deferral_needs_a_unit_beside_terms_in_odd_months(read, asked):
    content, units = csv(term=[63], premium_term=[1], deferral=[3]), {"term": "months"}
    assert "column deferral: has no unit, but stands beside term" in asked(content, units=units)
    assert read(content, units=units | {"deferral": "months"}).column("deferral") == [0.25]
    assert read(csv(term=[60], deferral=[3]), units=units).column("deferral") == [3]


def test_a_title_is_overruled_by_the_units_that_convert_nothing(read):
    content = "Terms in months, and sums in thousands\n" + csv(term=[24])
    [row] = read(content, units={"term": "years", "sum_insured": "whole"}).rows
    assert (row["term"], row["sum_insured"]) == (24, 1000)


def test_a_date_format_confirms_an_unlikely_century(read, asked):
    content = issued("13.07.10", "01.07.35")
    assert "set `date_format` to confirm it" in asked(content)
    assert read(content, date_format="%d.%m.%y").column("issue_date")[1] == date(1935, 7, 1)


def test_a_unit_against_the_header_is_obeyed_with_a_warning(read):
    content, columns = csv(premium_cents=[5]), {"premium": "premium_cents"}
    outcome = read(content, columns=columns, units={"premium": "thousands"})
    [warning] = outcome.warnings
    assert outcome.column("premium") == [5000] and "units-disagree" in warning


def test_unlikely_dates_under_a_stated_format_draw_a_warning(read):
    header = "policy_id,product,entry_age,issue_date,sum_insured\n"
    (warning,) = read(f"{header}A,whole_life,20,21258,1000", date_format="excel").warnings
    assert "row 2, column issue_date: '21258' would be read as 1958-03-14" in warning
    assert read(f"{header}A,whole_life,20,21258,1000", date_format="sas").warnings == []
