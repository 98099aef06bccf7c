"""The encoding is the setting, or is detected."""

import pytest

from lifereserve.readers.errors import InputError
from lifereserve.readers.files.encodings import decode


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_western_text(encoding):
    text = "policy_id,branch\n1,Männer – 5‰\n2,André\n"
    assert decode(text.encode(encoding), "in") == (text, encoding)


@pytest.mark.parametrize("plain_rows", [0, 50_000])
@pytest.mark.parametrize(
    ("word", "encoding"),
    [
        ("Северный филиал", "cp1251"),
        ("北京分公司", "gb18030"),
        ("Zürich", "cp1252"),
        ("Zürich", "utf-8"),
        ("£100", "cp1252"),
    ],
)
def test_text_that_shows_its_encoding_only_far_down(word, encoding, plain_rows):
    text = "policy_id,branch\n" + "1,none\n" * plain_rows + f"2,{word}\n" * 100
    assert decode(text.encode(encoding), "in") == (text, encoding)


def test_a_named_encoding_is_used_and_checked():
    assert decode("Plzeň".encode("cp1250"), "in", "windows-1250") == ("Plzeň", "cp1250")
    with pytest.raises(InputError, match="unknown `encoding`"):
        decode(b"a", "in", "klingon")
    with pytest.raises(InputError, match="row 2: this is not utf-8"):
        decode(b"a\n\xe9\n", "in", "utf-8")


def test_a_late_byte_of_another_encoding_is_refused_at_its_row():
    with pytest.raises(InputError, match="row 600001: this is not utf-8"):
        decode("Zürich\n".encode() * 600_000 + b"Andr\xe9\n", "in")
