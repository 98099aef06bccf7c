"""Files of exits in the portfolio's own words, and control totals with the figure first."""

from datetime import date

import pytest

from lifereserve.readers.errors import InputError
from lifereserve.readers.exits import read_exits
from lifereserve.readers.portfolio.control import read_control
from lifereserve.readers.settings.portfolio import ExitSettings, PortfolioSettings

PORTFOLIO = PortfolioSettings(
    path="x", columns={"policy_id": ["Nr", "Teil"]}, date_format="%d/%m/%Y"
)


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("Nr;Teil;Abgangsdatum;Grund\n7;01;02/01/2026;Tod\n", {}),
        ("policy,date,reason\n7-01,2026-01-02,death\n", {}),
        (
            "K,When,Why\n7-01,01/02/2026,9\n",
            {
                "columns": {"policy": "K", "date": "When", "reason": "Why"},
                "values": {"reason": {"9": "death"}},
                "date_format": "%m/%d/%Y",
            },
        ),
    ],
)
def test_exits_may_be_written_as_the_portfolio_is(tmp_path, text, settings):
    (tmp_path / "x.csv").write_text(text)
    exits = read_exits(tmp_path / "x.csv", date(2026, 1, 31), ExitSettings(**settings), PORTFOLIO)
    assert list(exits.values()) == [[2], ["7-01"], [date(2026, 1, 2)], ["deaths"], [None]]


def control(tmp_path, text):
    (tmp_path / "c").write_text(text)
    return read_control(tmp_path / "c", "c", None).model_dump(exclude_none=True)


@pytest.mark.parametrize(
    "text",
    [
        "value,name\n3,rows\n2500.5,sum_insured\n",
        "3;Rows\n2500,5;Sum insured\n2025-12-31;date\n",
        "value,name,remark\n3,rows,all\n2.5005e3,sum_insured,\n",
        "3;rows;\n2 500,50;sum_insured;\n",
        "3 rows\n2,500.50 sum insured\n",
        "3 = rows\n2500.5 = sum_insured\n",
    ],
)
def test_a_control_total_may_stand_before_its_name(tmp_path, text):
    assert control(tmp_path, text) == {"rows": 3, "sum_insured": 2500.5}


@pytest.mark.parametrize(
    "text",
    [
        "rows,sum_insured\n3,NULL\n",
        '{"rows": 3, "sum_insured": null}',
        "rows = 3\nsum_insured = null",
        "3,rows\n,sum_insured\n",
    ],
)
def test_a_total_without_a_figure_is_refused(tmp_path, text):
    with pytest.raises(InputError, match="sum_insured"):
        control(tmp_path, text)


@pytest.mark.parametrize("figure", ["n/a", "NaN", "about 3"])
@pytest.mark.parametrize("between", [",", " = ", " "])
def test_a_word_before_a_total_does_not_switch_its_check_off(tmp_path, figure, between):
    with pytest.raises(InputError):
        control(tmp_path, f"{figure}{between}rows\n2500.5{between}sum_insured\n")


@pytest.mark.parametrize(
    "text", ['{"rows": 3, "sum_insurd": null}', '{"rows": 3, "totals": {"sum_insured": 5}}']
)
def test_a_total_that_is_misspelt_and_null_or_is_nested_does_not_pass_unchecked(tmp_path, text):
    with pytest.raises(InputError, match=r"sum_insurd|totals"):
        control(tmp_path, text)
