"""Files of rates of exchange."""

import pytest

from lifereserve.readers.errors import InputError
from lifereserve.readers.exchange_rates import read_exchange_rates
from lifereserve.readers.settings.balance_sheet import CurrencySettings


def rates(tmp_path, text, encoding="utf-8", **settings):
    (tmp_path / "rates").write_text(text, encoding, newline="")
    stated = CurrencySettings(reporting="EUR", rates="rates", **settings)
    return read_exchange_rates(tmp_path / "rates", "rates", stated)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "currency,rate\nCHF,1.075\nJPY,0.006\n",
        "CHF,1.075\r\nJPY,6e-3",
        'Währung;Rate\n"CHF";"1,075"\n\nJPY;0,006;\n',
        "sep=,\nClosing rates at 31.12.2025,\n\ncurrency,rate\nCHF,1.075\nJPY,0.006\n",
        "CHF\t1.075\nJPY\t0.006\n",
        "# closing rates of 2025\nCHF = 1.075\nJPY: 0.006  # yen\n",
        "# closing rates\nCHF,1.075\nJPY,0.006\n",
        "date,rate,name,ccy\n2025-12-31,1.075,Swiss franc,CHF\n2025-12-31,0.006,,JPY\n",
        "currency,rate,source\nCHF,1.075,ECB\nJPY,0.006,ECB\nTotal,1.081,\n",
    ],
)
def test_the_usual_layouts_give_the_same_rates(tmp_path, text, encoding):
    assert rates(tmp_path, text, encoding) == {"CHF": 1.075, "JPY": 0.006}


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("currency,rate\n", "give from 1 to 1,000 rates"),
        ("CHF,n/a\nUSD,0.9", "row 1, column 2: 'n/a' is not a rate"),
        ("CHF,1.07\nchf,1.08", "row 2, column 1: chf has a rate already"),
        ("CHF,1.07\nUSD,", "row 2: is not a currency and one rate"),
        ("CHF;1.07,5", "is not a rate"),
        ("CHF,100,107", "is not a currency and one rate"),
        ("CHF;100;107", "is not a currency and one rate"),
        ("currency,rate\n,1.07", "row 2: is not a currency and one rate"),
        ("CHF,-1", "is outside"),
        ("Currency,Units per EUR\nCHF,0.93", 'row 1, column 2: .*`column = "Units per EUR"`'),
        ("Currency,1 EUR =\nCHF,0.93", 'either way round.*`column = "1 EUR ="`'),
        ("Währung;1 EUR entspricht\nCHF;0,93", "either way round"),
        ("Currency,EUR per 100 units\nJPY,0.6", "`per = 100`"),
        ("Units per EUR\ncurrency,rate\nCHF,0.93", "either way round"),
        ('currency,rate\nUSD,"1,380"', "row 2, column 2: '1,380' can mean 1380 or 1.380"),
        ('EUR,1\nUSD,"1,380"', "row 2, column 2: '1,380' can mean"),
        ("USD;1,38\nJPY;9.21", "written in different ways"),
        ("currency,units,rate\nJPY,100,0.6", "the figures under 'units' would not be used"),
        ("currency,rate,note\nCHF,1,07", "the figures under 'note' would not be used"),
        ("currency,rate\nCHF,1,07", "row 2: is not a currency and one rate"),
        ("CHF 1.07\nUSD,0.9", "row 1: is not a currency and one rate"),
        ("EUR,0.93", "its rate is 1"),
    ],
)
def test_anything_else_is_refused_with_its_place(tmp_path, text, says):
    with pytest.raises(InputError, match=says):
        rates(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "settings", "expected"),
    [
        ('USD,"1,380"\nJPY,9.21', {}, {"USD": 1380, "JPY": 9.21}),
        ("USD;1,380\nJPY;9,21", {}, {"USD": 1.38, "JPY": 9.21}),
        ("USD;1.380\nJPY;9,21", {}, {"USD": 1380, "JPY": 9.21}),
        ("currency,bid,mid\nCHF,1.06,1.07", {"column": "mid", "inverse": False}, {"CHF": 1.07}),
        ("USD;1,380", {"decimal": ","}, {"USD": 1.38}),
        ("Currency,1 EUR =\nCHF,0.8", {"column": "1 EUR =", "inverse": True}, {"CHF": 1.25}),
        ("ccy,EUR\nJPY,0.6", {"column": "EUR", "inverse": False, "per": 100}, {"JPY": 0.006}),
    ],
)
def test_the_column_and_the_settings_decide_what_a_figure_means(tmp_path, text, settings, expected):
    assert rates(tmp_path, text, **settings) == expected


def test_a_named_column_needs_its_direction_too(tmp_path):
    with pytest.raises(InputError, match="either way round"):
        rates(tmp_path, "Currency,Kurs\nCHF,0.8", column="Kurs")
