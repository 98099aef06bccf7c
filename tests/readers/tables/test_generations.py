"""Tables by age and calendar year, or by year of birth. Expected values are sums by hand."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from projects import BEST_ESTIMATE, book, project, run

import lifereserve as lr

AGES, YEARS, BIRTHS = np.arange(0, 116), np.arange(2000, 2061), np.arange(1900, 2011)


def q(age, year):
    return min(0.9, 3e-5 * 1.1**age * 0.985 ** (year - 2000) + 2e-4)


def wide(layout, unit="qx"):
    """As in the French tables, a generation's survivors start in 2000, with zeros before."""
    columns = {}
    for year in YEARS if layout == "calendar_years" else BIRTHS:
        first = 0 if layout == "calendar_years" else max(0, 2000 - year)
        rates = [q(x, year + x * (layout == "birth_years")) for x in AGES[first:-1]]
        figures = 1e5 * np.cumprod([1, *(1 - np.array(rates))]) if unit == "lx" else [*rates, 1]
        columns[year] = [*[0] * first, *figures]
    return pd.DataFrame(columns, pd.Index(AGES, name="age"))


def load(tmp_path, text, **settings):
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    return lr.load_table(tmp_path / "t.csv", **settings)


def path_of(table, age, year, years=30):
    return table.rates(np.array([age]), years, np.array([year]))[:, 0]


@pytest.mark.parametrize("layout", ["calendar_years", "birth_years"])
@pytest.mark.parametrize("unit", ["qx", "lx"])
@pytest.mark.parametrize("long", [False, True])
def test_a_life_follows_its_own_years(tmp_path, layout, unit, long):
    frame = wide(layout, unit)
    if long:
        frame = frame.rename_axis(columns="year").unstack().rename(unit)
    table = load(tmp_path, frame.to_csv(), columns_are=layout, unit=unit)
    assert_allclose(path_of(table, 65, 2015), [q(65 + t, 2015 + t) for t in range(30)], 1e-9)
    before = [q(40 + t, max(2000, 1990 + t)) for t in range(30)]
    assert_allclose(path_of(table, 40, 1990), before, 1e-9)
    assert table.last_age == 115 and not table.warnings


def test_after_the_last_year_its_rates_hold_and_a_shift_keeps_the_calendar_year(tmp_path):
    text = wide("calendar_years").to_csv()
    table = load(tmp_path, text, columns_are="calendar_years")
    assert_allclose(path_of(table, 30, 2050), [q(30 + t, min(2060, 2050 + t)) for t in range(30)])
    for layout in ("calendar_years", "birth_years"):
        shifted = load(tmp_path, wide(layout).to_csv(), columns_are=layout, age_shift=-3)
        assert_allclose(path_of(shifted, 65, 2015), [q(62 + t, 2015 + t) for t in range(30)])


@pytest.mark.parametrize(
    ("layout", "title", "corner"),
    [
        ("calendar_years", "Projected qx by age and calendar year", "age"),
        ("calendar_years", "Sterftekansen per kalenderjaar", "leeftijd"),
        ("birth_years", "Sterbewahrscheinlichkeiten nach Geburtsjahr", "Alter"),
        ("birth_years", "Table par génération", "Age"),
        ("birth_years", "TGH", "Age/Génération"),
    ],
)
def test_a_title_may_settle_the_layout(tmp_path, layout, title, corner):
    text = f"{title}\n{wide(layout).rename_axis(corner).to_csv()}"
    assert path_of(load(tmp_path, text), 65, 2015)[9] == pytest.approx(q(74, 2024))
    (other,) = {"calendar_years", "birth_years"} - {layout}
    assert "[table-layout-disagrees]" in load(tmp_path, text, columns_are=other).warnings[0]


@pytest.mark.parametrize("title", ["", "Cohort life table", "By year of birth and calendar year"])
def test_otherwise_the_reader_asks_and_one_year_can_still_be_taken(tmp_path, title):
    text = f"{title}\n{wide('calendar_years').to_csv()}"
    with pytest.raises(lr.InputError, match=r"`columns_are`.*`column`"):
        load(tmp_path, text)
    assert path_of(load(tmp_path, text, column="2010"), 65, 2015)[9] == pytest.approx(q(74, 2010))


def test_zeros_before_a_generations_survivors_are_ages_that_it_lacks(tmp_path):
    table = load(tmp_path, wide("birth_years", "lx").to_csv(), column="1950", unit="lx")
    assert table.first_age == 50 and table.q[15] == pytest.approx(q(65, 2015))


@pytest.mark.parametrize(
    ("change", "says"),
    [
        (lambda frame: frame.drop(columns=2010), "no rate for year 2010"),
        (lambda frame: frame.mask(frame == frame.loc[70, 2010]), "no rate for age 70"),
        (lambda frame: frame.assign(**{"2061": frame[2060].where(frame.index > 0, 7)}), "outside"),
        (lambda frame: frame[[2010]], "needs a column for each year"),
    ],
)
def test_a_gap_or_a_bad_rate_is_named(tmp_path, change, says):
    with pytest.raises(lr.InputError, match=says):
        load(tmp_path, change(wide("calendar_years")).to_csv(), columns_are="calendar_years")


def test_death_rates_are_no_improvement_scale_and_a_falls_sign_can_be_stated(tmp_path):
    wide("calendar_years")[:91].to_csv(tmp_path / "scale.csv")
    scale = {"source": str(tmp_path / "scale.csv")}
    with pytest.raises(lr.InputError, match="as death rates do"):
        lr.load_table("builtin:ch-1988-93-male", improvement=scale, base_year=2000)

    (tmp_path / "scale.csv").write_text("age,trend\n" + "".join(f"{x},-0.02\n" for x in AGES))
    with pytest.raises(lr.InputError, match='`falls` to "negative"'):
        lr.load_table("builtin:ch-1988-93-male", improvement=scale, base_year=2000)
    scale |= {"falls": "negative", "unit": "exponential"}
    table = lr.load_table("builtin:ch-1988-93-male", improvement=scale, base_year=2000)
    assert table.in_year(2010)[60] == pytest.approx(table.q[60] * np.exp(-0.2))


@pytest.mark.parametrize(
    "label",
    ["e60", "e(0)", "e_110", "Life expectancy at 65", "e110 (years)", "LE65", "e_x at 65", "ex"],
)
def test_a_life_expectancy_below_the_table_is_no_age(tmp_path, label):
    text = wide("calendar_years", "lx")[2000].rename("lx")[50:110].to_csv()
    table = load(tmp_path, f"{text},\n{label},21.4\n")
    assert (table.first_age, table.last_age) == (50, 109)


@pytest.mark.slow
def test_every_command_and_the_second_opinion_take_them(cli, tmp_path):
    more = """\
surrender_deduction = 0.05
[tables.women]
source = "women.csv"
columns_are = "birth_years"
unit = "lx"
age_shift = -1
[tables.unisex]
blend = { men = 0.25, women = 0.75 }
[checks]
sample = "all"
"""
    expected = BEST_ESTIMATE.replace("life_shocks = true", 'table = "unisex"')
    config = project(tmp_path, book(120, joint=0.2, extras=True), more=more + expected)
    text = config.read_text().replace('table = "men"', 'table = { M = "men", F = "women" }')
    source = 'source = "men.csv"\ncolumns_are = "calendar_years"'
    config.write_text(text.replace('source = "builtin:ch-1939-44-male"', source))
    wide("calendar_years").to_csv(tmp_path / "men.csv")
    wide("birth_years", "lx").round().to_csv(tmp_path / "women.csv")  # so they end at several ages

    old = lr.open_run(run(config).run_dir)
    with (tmp_path / "policies.csv").open("a") as file:
        file.write("\n")  # so that the extract is not the same to the byte
    new = lr.open_run(run(config, "2026-06-30").run_dir)
    assert old.figures()["status"] == new.figures()["status"] == "published"
    assert old.verify(recompute=True) and "Best estimate" in old.explain("P00000001")
    lines = old.diff(new)["movements"]["reserve_exact"]["lines"]
    assert lines["mortality"] == lines["unexplained"] == 0
    assert "years of birth 1900 to 2010" in cli("check", config).out

    terms = "--product", "term", "--entry-age", 60, "--term", 1, "--sex", "M"
    assert f"{1e5 * q(60, 2025) / 1.025:,.2f}" in cli("quote", config, *terms).out
    options = (
        "--interest",
        0,
        "--entry-age",
        60,
        "--year",
        2030,
        "--set",
        "columns_are=calendar_years",
    )
    assert f"{q(70, 2040):.6f}" in cli("table", tmp_path / "men.csv", *options).out


def follows_the_diagonal(table):
    assert_allclose(path_of(table, 65, 2015), [q(65 + t, 2015 + t) for t in range(30)], 1e-9)
    return not table.warnings


def long_form(layout, header="year"):
    return wide(layout).rename_axis(columns=header).unstack().rename("qx").reset_index()


@pytest.mark.parametrize("layout", ["calendar_years", "birth_years"])
@pytest.mark.parametrize("order", [["year", "cohort"], ["cohort", "year"]])
def test_of_two_columns_of_years_the_layout_takes_its_own(tmp_path, layout, order):
    if layout == "birth_years":
        frame = long_form(layout, "cohort").eval("year = cohort + age")
    else:
        frame = long_form(layout).eval("cohort = year - age")
    text = frame[[*order, "age", "qx"]].to_csv(index=False)
    assert follows_the_diagonal(load(tmp_path, text, columns_are=layout))


@pytest.mark.parametrize("header", ["TIME_PERIOD", "t", "vuosi"])
def test_a_column_of_years_is_known_by_its_values(tmp_path, header):
    text = long_form("calendar_years", header).to_csv(index=False)
    assert follows_the_diagonal(load(tmp_path, text, columns_are="calendar_years"))
    with pytest.raises(lr.InputError, match="`columns_are`"):
        load(tmp_path, text)


@pytest.mark.parametrize("corner", ["x\\t", "Year", "Kalenderjahr"])
def test_the_corner_above_the_ages_may_name_the_years(tmp_path, corner):
    text = wide("calendar_years").rename_axis(corner).to_csv()
    assert follows_the_diagonal(load(tmp_path, text, columns_are="calendar_years"))


def test_row_numbers_and_a_filtered_code_may_stand_beside_the_years(tmp_path):
    men = wide("calendar_years")
    frame = pd.concat({1: men, 2: men / 2}, names=["sex"]).swaplevel().reset_index()
    table = load(tmp_path, frame.to_csv(), columns_are="calendar_years", filter={"sex": "1"})
    assert follows_the_diagonal(table)


@pytest.mark.parametrize(
    ("layout", "corner", "settings"),
    [
        ("calendar_years", "Year", {"columns_are": "calendar_years"}),
        ("calendar_years", "Calendar year", {}),
        ("birth_years", "Year of birth", {}),
    ],
)
def test_years_may_run_down_and_ages_across(tmp_path, layout, corner, settings):
    text = f"Probabilities of death\n{wide(layout).T.rename_axis(corner).to_csv()}Source: ours\n"
    assert follows_the_diagonal(load(tmp_path, text, **settings))
    one_year = load(tmp_path, text, column="2005")
    assert one_year.q[40] == pytest.approx(q(40, 2005 + 40 * (layout == "birth_years")))


def with_scale(tmp_path, rates, **settings):
    (tmp_path / "s.csv").write_text("age,rate\n" + "".join(f"{x},{r}\n" for x, r in rates.items()))
    scale = {"source": str(tmp_path / "s.csv"), **settings}
    return lr.load_table("builtin:ch-1988-93-male", improvement=scale, base_year=2000)


@pytest.mark.parametrize(
    "rates",
    [
        {x: q(x, 2000) for x in range(51)},
        {x: q(x, 2000) for x in range(78, 91)},
        {f"{x}-{x + 4}": q(x, 2000) for x in range(20, 90, 5)},
        {x: q(x, 2000) * (1 + 0.08 * (-1) ** x) for x in range(20, 80)},
    ],
    ids=["young", "old", "banded", "raw"],
)
def test_death_rates_of_few_ages_or_in_bands_or_raw_are_no_scale(tmp_path, rates):
    with pytest.raises(lr.InputError, match="as death rates do"):
        with_scale(tmp_path, rates)


@pytest.mark.parametrize(("unit", "size"), [(None, 0.02), ("exponential", 0.02), ("percent", 2)])
def test_a_scale_that_is_mostly_negative_asks_for_its_sign(tmp_path, unit, size):
    rates = {x: -size if x < 100 else size / 20 for x in AGES}
    with pytest.raises(lr.InputError, match='mostly rise; set `falls = "negative"`'):
        with_scale(tmp_path, rates, unit=unit)
    for falls in ("negative", "positive"):
        assert not with_scale(tmp_path, rates, unit=unit, falls=falls).warnings


@pytest.mark.parametrize("settings", [{}, {"columns_are": "calendar_years"}])
def test_a_repeated_year_is_named(tmp_path, settings):
    frame = wide("calendar_years").rename(columns={2013: 2011})
    with pytest.raises(lr.InputError, match=r"row 1: the year 2011 heads the columns 13 .* and 15"):
        load(tmp_path, frame.to_csv(), **settings)
    with pytest.raises(lr.InputError, match="the year 2011"):
        load(tmp_path, frame.T.rename_axis("Year").to_csv(), **settings)
