"""Select tables with a column for each duration. All rates are synthetic."""

import random

import numpy as np
import pytest

from lifereserve.readers.errors import InputError

ROWS = "60,0.10,0.21,0.32\n61,0.11,0.22,0.33\n62,0.12,0.23,0.34"


def life(table, age):
    return table.rates(np.array([age]), table.horizon[age], np.array([2000]))[:, 0].tolist()


@pytest.mark.parametrize(
    "head",
    [
        "Age,0,1,2",
        "Age,0.0,1.0,2.0",
        "Issue age,1,2,Ultimate",
        "Age,Duration\n,1,2,3+",
        "[x],q[x],q[x]+1,qx+2",
    ],
)
def test_rows_by_issue_age(load, head):
    table = load(f"{head}\n{ROWS}", select_ages="issue")
    assert life(table, 60) == [0.10, 0.21, 0.32, 0.33, 0.34, 1]


@pytest.mark.parametrize(
    "head", ["Age,0,1,2", "x,q[x],q[x-1]+1,qx", "Age x,Duration 0,Duration 1,Durations 2+"]
)
def test_rows_by_attained_age(load, head):
    assert life(load(f"{head}\n{ROWS}", select_ages="attained"), 60) == [0.10, 0.22, 0.34, 1]
    ultimate = load(f"{head}\n{ROWS}", select_ages="attained", select=False)
    assert life(ultimate, 60) == [0.32, 0.33, 0.34, 1]


def test_the_ultimate_rates_may_have_their_own_ages_and_go_on(load):
    text = """Rates per 1000
Issue age,1,2,Ult.,Attained age
60,100,210,320,62
61,110,220,330,63
,,,340,64
,,,1000,65"""
    assert life(load(text, select_ages="issue"), 61) == [0.11, 0.22, 0.33, 0.34, 1]


def test_no_life_enters_where_a_zero_pads_its_path(load):
    table = load(f"Age,0,1,2\n{ROWS.replace('0.23', '0')}", select_ages="issue")
    assert np.flatnonzero(table.horizon).tolist() == [60, 61]


def test_ultimate_rates_at_the_age_of_the_row(load):
    text = f"x,q[x],q[x]+1,qx\n{ROWS}"
    with pytest.raises(InputError, match="set `ultimate_ages`"):
        load(text, select_ages="issue")
    table = load(text, select_ages="issue", ultimate_ages="attained")
    assert life(table, 60) == [0.10, 0.21, 0.34, 1]


@pytest.mark.parametrize("seed", range(20))
def test_both_layouts_give_each_life_its_own_rates(load, seed):
    rng = random.Random(seed)
    period, first, by_issue = rng.randint(1, 15), rng.randint(0, 40), seed % 2

    def q(attained, year):
        return round(0.0001 * 1.08**attained * (1 + min(year, period) / period), 8)

    rows = [["sex", "age", *range(period + 1)]]
    rows += [
        [sex, x, *(q(x + t * by_issue, t) for t in range(period + 1))]
        for sex in (1, 2)
        for x in range(first, 90)
    ]
    text = "\n".join(",".join(map(str, row)) for row in rows)
    table = load(text, select_ages="issue" if by_issue else "attained", filter={"sex": 2})
    age = rng.randint(first, 60)
    assert life(table, age)[:25] == [q(age + t, t) for t in range(25)]


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        (f"Age,0,1,2\n{ROWS}", {}, "set `select_ages` if"),
        (f"Age,Men,Women,All\n{ROWS}", {"select_ages": "issue"}, "must be the durations"),
        (f"Age,2,1,0\n{ROWS}", {"select_ages": "issue"}, "must be the durations"),
        (f"Age,1,5,Ult\n{ROWS}", {"select_ages": "issue"}, "must be the durations"),
        ("Age,qx\n60,0.1", {"select_ages": "issue"}, "must be the durations"),
        ("Age,qx men,qx women\n60,0.1,0.2", {"select_ages": "attained"}, "must be the durations"),
        ("Age,qx,qy\n60,0.1,0.2", {"select_ages": "attained"}, "must be the durations"),
        (f"x,q[x],q[x-1]+1,qx\n{ROWS}", {"select_ages": "issue"}, 'to "attained"'),
        (f"x,q[x],q[x]+1,qx+2\n{ROWS}", {"select_ages": "attained"}, 'to "issue"'),
        (f"Age,0,1,2\n{ROWS}", {"select_ages": "issue", "column": "2"}, "remove `column`"),
        (f"Age,0,1,2\n{ROWS.replace('0.11', '')}", {"select_ages": "issue"}, "issue age 61"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals(load, text, settings, message):
    with pytest.raises(InputError, match=message):
        load(text, **settings)
