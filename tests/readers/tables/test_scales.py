"""Layouts and conventions of improvement scales. All files and rates are synthetic."""

import math

import pytest

from lifereserve.readers.errors import InputError

BASE = "age,qx\n60,0.1\n61,0.2\n62,0.4"


def xtbml(value, factor=0, comments=""):
    return f"""<XTbML><ContentClassification><ContentType>Projection Scale</ContentType>
<Comments>{comments}</Comments></ContentClassification><Table><MetaData><AxisDef id="Age"/>
<ScalingFactor>{factor}</ScalingFactor></MetaData>
<Values><Axis><Y t="60">{value}</Y></Axis></Values></Table></XTbML>"""


@pytest.mark.parametrize(
    ("scale", "settings"),
    [
        ("Scale,,\n,2001,2002+\n≤ 60,0.01,0.02\n61,0.03,0.04", {}),
        (",2001,2002+\n≤ 60,0.01,0.02\n61,0.03,0.04", {"age_column": 1}),
        (",,2001,2002\n,≤ 60,0.01,0.02\n,61,0.03,0.04", {}),
        (",2001,2002\n60,0.01,0.02\n61,0.03,0.04", {}),
        ("Age,≤ 2001,2002 and later\n<61,1%,2%\n61+,3%,4%", {}),
        ("Rates in %\nAge,Year\n,2001,2002\n50-60,1,2\n61-70,3,4", {}),
        (
            ",Men,,Women,\nAge,2001,2002,2001,2002\n60,0,0,.01,.02\n61,0,0,.03,.04",
            {"column": "Women"},
        ),
        ("year,age,r\n2001,≤60,0.01\n2001,61,0.03\n2002+,≤60,0.02\n2002+,61,0.04", {}),
    ],
)
def test_layouts_by_age_and_year(warned, scale, settings):
    table, warning = warned(BASE, scale, **settings)
    assert table.in_year(2003) == pytest.approx(
        [0.1 * 0.99 * 0.98**2, 0.2 * 0.97 * 0.96**2, 0.4 * 0.97 * 0.96**2, 1]
    )
    assert warning == ""


@pytest.mark.parametrize(
    "scale",
    ["x,F(x)\n60,0.03", "x,F(x) in %\n60,3", "x,F\n60,3%", xtbml(0.03, 0, "lambda"), xtbml(30, 3)],
)
def test_an_exponential_trend(warned, scale):
    table, warning = warned(BASE, scale, unit="exponential")
    assert (table.in_year(2030)[0], warning) == (pytest.approx(0.1 * math.exp(-0.9)), "")


@pytest.mark.parametrize(
    "head",
    [",F_1(x)\nAlter,M", "x,Fbar(y)", "age,λ", "DAV 2004 R\nx,M", "Alter,Trend", "q exp(-tF)\nx,M"],
)
def test_a_sign_of_an_exponential_trend_asks_for_the_unit(asked, head):
    table, question = asked(BASE, f"{head}\n60,0.03")
    assert table.in_year(2002)[0] == pytest.approx(0.1 * 0.97**2)
    assert question.startswith("scale: ") and question.endswith("(in `improvement`)")
    assert '`unit = "exponential"`' in question


def test_percent_answers_for_a_trend_only_if_it_was_not_needed_as_a_scale(asked, warned):
    assert '`unit = "percent"`' in asked(BASE, "x,F(x) %\n60,3")[1]
    assert "[table-layout-disagrees]" in warned(BASE, "x,F(x)\n60,3", unit="percent")[1]


def test_a_scaling_factor_that_is_not_applied(asked, warned):
    table, question = asked(BASE, xtbml(0.15, 1))
    assert table.in_year(2001)[0] == pytest.approx(0.085)
    assert "scaling factor 1" in question
    assert "[table-layout-disagrees]" in warned(BASE, xtbml(15, 3), unit="percent")[1]


def test_a_scale_in_blocks_with_other_headings(asked, warned):
    scale = "x,young,x,old\n59,0.01,61,0.03\n60,0.02,62,0.04"
    assert asked(BASE, scale, column="young")[0].in_year(2001)[1] == pytest.approx(0.2 * 0.98)
    assert warned(BASE, scale, other_blocks="join")[0].in_year(2001)[1] == pytest.approx(0.2 * 0.97)


@pytest.mark.parametrize(
    ("scale", "settings"),
    [(xtbml(1.5, 2), {}), (xtbml(15, 3), {}), (xtbml(0.015, 2), {"unit": "rate"})],
)
def test_a_scaling_factor(warned, scale, settings):
    table, warning = warned(BASE, scale, **settings)
    assert (table.in_year(2001)[0], warning) == (pytest.approx(0.0985), "")


@pytest.mark.parametrize(
    ("scale", "settings", "message"),
    [
        (xtbml(0.15, 2), {}, "scaling factor 2; set `unit`"),
        (xtbml(0.15, 2), {"unit": "exponential"}, "scaling factor 2"),
        (xtbml(15, 7), {}, "scaling factor 7"),
        ("x,1000qx\n60,8", {}, "too large for a mortality improvement"),
        (",60,61\n2001,0.01,0.02\n2002,0.01,0.02", {}, "give a row for each age"),
        ("x,F\n60,3", {"unit": "exponential"}, "put % in the header"),
        ("x,F\n60,-0.03", {"unit": "exponential"}, "minus sign"),
        ("x,men 2001,women 2002\n60,0.01,0.02", {}, "set `column`"),
        ("x,2001,2002,2002\n60,0.01,0.02,0.03", {}, "row 1: the year 2002 heads the columns 3"),
        (",M,,F,\nx,2001,2002,2001,2002\n60,0,0,0,0", {}, r"2 \(M 2001\) and 4.*upper header"),
        ("x,2001,2001+\n60,0.01,0.02", {}, "set `column`"),
        ("year,x,r\n2001,60,0.01\n2001+,60,0.02", {}, "row 3.*not a single year, or repeats one"),
        ("x,r\n50-60,0.01\n60-70,0.02", {}, "age 60 is in row 2 too"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_refusals(warned, scale, settings, message):
    with pytest.raises(InputError, match=message):
        warned(BASE, scale, **settings)
