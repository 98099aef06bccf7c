"""Text that is not Unicode is read rightly, or with a warning, or asked about."""

import random

import pytest

from lifereserve.readers.errors import InputError
from lifereserve.readers.files.encodings import decode, read_text

WESTERN = (
    "Zürich Genève André São Conceição Muñoz Ærø Søren Þórður Hämäläinen Besançon Crète Île Forlì "
    "Hélène Weiß Göteborg Málaga MÜLLER £100 €50 n°5 O’Brien Cœur „Groß“ «Vie» m² à"
)


def file(text):
    return f"policy_id,branch\n1,{text}\n"


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Северный филиал", "cp1251"),
        ("Северный филиал", "cp866"),
        ("北京分公司 上海分公司", "gbk"),
        ("서울지점 부산지점", "cp949"),
        ("東京支店 大阪支店", "cp932"),
        ("Łódź Kraków Gdańsk", "cp1250"),
        ("Αθήνα Θεσσαλονίκη", "cp1253"),
        ("Zürich Genève", "cp1252"),
        ("£100", "cp1252"),
    ],
)
def test_code_pages_are_detected(text, encoding):
    decoded = read_text(file(text).encode(encoding), "in")
    assert (decoded.text, decoded.warning) == (file(text), "")


def test_western_text_stays_western():
    draw = random.Random(0)
    for size in [1, 2, 3, 6, 12] * 30:
        text = file(" ".join(draw.sample(WESTERN.split(), size)))
        assert read_text(text.encode("cp1252"), "in")[:2] == (text, "cp1252")


@pytest.mark.parametrize(("text", "encoding"), [("男 女", "gbk"), ("М Ж", "cp1251")])
def test_too_little_text_asks(text, encoding):
    data = file(text).encode(encoding)
    with pytest.raises(InputError, match=r"row 2: the encoding is uncertain.*set `encoding`"):
        read_text(data, "in")
    assert read_text(data, "in", encoding).text == file(text)
    assert decode(data, "in")[1] == "cp1252"  # where only figures matter


@pytest.mark.parametrize("text", ["Zürich", "Северный филиал", "北京分公司"])
def test_a_stray_byte_does_not_garble_utf8(text):
    decoded = read_text(file(text).encode() + b"2,Andr\xe9\n", "in")
    assert decoded.text == file(text) + "2,André\n"
    assert decoded.warning.startswith("in, row 3: ")
