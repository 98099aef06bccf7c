"""Select tables with one rate in each row. All rates are synthetic."""

import numpy as np
import pytest

from lifereserve.readers.errors import InputError

PERIOD, END = 3, 100
ISSUE_AGES = range(40, 46)


def q(issue_age, year):
    """The ultimate rate of the attained age, less a discount in the first three years."""
    return round(0.0001 * 1.085 ** (issue_age + year) * min(1, 0.7 + year / 10), 7)


def ultimate(age):
    return q(age - PERIOD, PERIOD)


def life(table, age):
    return table.rates(np.array([age]), table.horizon[age], np.array([2000]))[:, 0].tolist()


def text(header, *groups):
    return "\n".join([header, *(",".join(map(str, row)) for rows in groups for row in rows)])


def select_rows(first=0, ages=ISSUE_AGES, years=PERIOD):
    return [(x, t + first, q(x, t)) for x in ages for t in range(years)]


def whole_lives(first=0):
    return [(x, t + first, q(x, t)) for x in ISSUE_AGES for t in range(END - x + 1)]


def marked(mark, shift=0):
    return [(x - shift, mark, ultimate(x)) for x in range(43, END + 1)]


HEAD = "issue_age,duration,qx"
LAYOUTS = {
    "whole lives from 0": (text(HEAD, whole_lives()), {}),
    "whole lives from 1": (text("Age at entry,Policy year,Rate", whole_lives(1)), {}),
    "in any order": (text("x,t,q", whole_lives()[::-1]), {}),
    "beside attained ages": (
        text(
            "Issue age,Duration,Attained age,qx per 1000",
            [(x, t, x + t - 1, f"{1000 * rate:.4f}") for x, t, rate in whole_lives(1)],
        ),
        {},
    ),
    "one of two": (
        text(f"sex,{HEAD}", [(sex, *row) for sex in "MF" for row in whole_lives()]),
        {"filter": {"sex": "F"}, "column": "qx"},
    ),
    "ultimate rows": (
        text("age,duration,qx", select_rows(1), marked("Ultimate")),
        {"ultimate_ages": "attained"},
    ),
    "ultimate rows without a duration": (
        text("age,duration,qx", select_rows(), marked("")),
        {"ultimate_ages": "attained"},
    ),
    "an open last duration": (
        text(HEAD, select_rows(), marked("3+", PERIOD)),
        {"ultimate_ages": "issue"},
    ),
    "ultimate rows with ages of their own": (
        text(
            "issue_age,attained_age,duration,qx",
            [(x, x + t, t, rate) for x, t, rate in select_rows()],
            [("", *row) for row in marked("ult")],
        ),
        {},
    ),
    "the last duration is ultimate": (
        text(HEAD, select_rows(1, range(40, END - PERIOD + 1), PERIOD + 1)),
        {"ultimate_ages": "issue"},
    ),
    "by attained age": (
        text(
            "attained_age,duration,qx",
            [(x, t, q(x - t, t)) for x in range(40, END + 1) for t in range(PERIOD + 1)],
        ),
        {"select_ages": "attained"},
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_life_has_its_own_rates(warned, name):
    file, settings = LAYOUTS[name]
    table, warning = warned(file, **{"select_ages": "issue"} | settings)
    assert (warning, table.abrupt_end) == ("", None)
    for age in ISSUE_AGES:
        assert life(table, age) == [*(q(age, t) for t in range(END - age + 1)), 1]


def test_the_ultimate_rates_of_whole_lives_are_those_that_they_share(load):
    table = load(text(HEAD, whole_lives()), select_ages="issue", select=False)
    assert (table.first_age, table.q.tolist()) == (43, [*map(ultimate, range(43, END + 1)), 1])


def test_lives_that_never_share_their_rates_keep_their_own(load):
    rows = [(x, t, round(rate * x / 45, 7)) for x, t, rate in whole_lives()]
    table = load(text(HEAD, rows), select_ages="issue")
    for age in ISSUE_AGES:
        assert life(table, age) == [*(rate for x, _, rate in rows if x == age), 1]


def test_a_header_that_contradicts_the_setting_draws_a_warning(warned):
    assert (
        "rows are issue ages"
        in warned(LAYOUTS["the last duration is ultimate"][0], select_ages="attained")[1]
    )


@pytest.mark.parametrize(
    ("file", "select_ages", "message"),
    [
        (text(HEAD, whole_lives()), None, r"column 2 \(duration\).*set `select_ages`"),
        (text(HEAD, select_rows()), "issue", "if the last duration holds the ultimate"),
        (text(HEAD, whole_lives()[:-9]), "issue", "the lives end at different ages"),
        (text(HEAD, select_rows(), marked("ult")), "issue", "row 20.*applies 3 years later"),
        (text(HEAD, whole_lives(2)), "issue", "counts from 0 or 1"),
        (text(HEAD, whole_lives(), [(41, 2, 0.5)]), "issue", "age 41 is in row 65 too"),
        (text(HEAD, whole_lives(), [(41, 2.5, 0.5)]), "issue", "'2.5' is no duration"),
        (text(HEAD, whole_lives()[:62], whole_lives()[63:]), "issue", "no rate for duration 2"),
        (text(HEAD, whole_lives()[:9], whole_lives()[10:]), "issue", "no rate for age 49"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_refusals(load, file, select_ages, message):
    with pytest.raises(InputError, match=message):
        load(file, select_ages=select_ages)
