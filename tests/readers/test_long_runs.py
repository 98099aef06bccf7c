"""Long runs of one character or word, on which a pattern that backtracks would take hours."""

import pytest

from lifereserve.readers.errors import InputError
from lifereserve.readers.files import aligned, delimited, sheet_marks
from lifereserve.readers.portfolio.control import read_control
from lifereserve.readers.portfolio.row_kinds import TYPE, Row
from lifereserve.readers.portfolio.units import doubts_from_words
from lifereserve.readers.tables import ages, blocks, entries, header, wording

pytestmark = pytest.mark.slow

LONG = 1_000_000
SPACES = " " * LONG


def run(word):
    return word * (LONG // len(word))


@pytest.fixture
def control(tmp_path):
    def control(text):
        (tmp_path / "control").write_text(text)
        return read_control(tmp_path / "control", "control", None)

    return control


@pytest.mark.parametrize("line", ["rows{}= 5", "rows ={}5", '"rows"{}: "5"', "a{}b = c\nrows = 5"])
def test_a_control_file_is_read(control, line):
    assert control(line.format(SPACES)).rows == 5


@pytest.mark.parametrize("word", [" ", "1", '"', "a", "a ", "-"])
def test_a_control_file_without_totals_is_refused(control, word):
    with pytest.raises(InputError, match=r"^control"):
        control(f"a{run(word)}b")


def test_aligned_text():
    rows = aligned.split(f"id  age\n1   40\n{SPACES}note", "file", ["id", "age"])
    assert [" ".join(cells).split() for _, cells in rows][1:] == [["1", "40"], ["note"]]


def test_a_quote_that_is_never_closed():
    with pytest.raises(InputError, match="row 2: a quote is not closed"):
        list(delimited.split([('"a" ,b\n"' + run(',"" ')).encode()], "file", ",", 2))


def test_the_cells_of_a_table():
    assert not entries.is_numeric(f"1{SPACES}x")
    assert entries.is_numeric(f"1{SPACES}%")
    assert ages.age_span(f"under {run('one ')}1") is None
    assert not header.AGE_WORD.match(run("_"))
    assert not header.AGE_WORD.match(run("a_"))
    assert blocks.CONTINUED.sub("", f"a{SPACES}b (continued)").split() == ["a", "b"]


@pytest.mark.parametrize(
    ("start", "word"),
    [
        *[("prob", " "), ("prob", "_"), ("surviv", "_"), ("", "prob"), ("", "surviv")],
        *[("", "taux_"), ("", "死亡率"), ("", "alter ")],
    ],
)
def test_the_title_of_a_table(start, word):
    title = start + run(word)
    assert wording.quantity(title) is None
    assert not wording.OFTEN_CENTRAL.search(title)
    assert not wording.OFTEN_EXPONENTIAL.search(title)


def test_the_rows_of_a_portfolio_that_are_no_policies():
    assert Row(9, [f"count 1{run('.')}x"], {}).stated_rows is None
    assert not TYPE.fullmatch(run("int"))
    [question], _ = doubts_from_words({"term": "term"}, [{"term": f"{run('?')}kk"}], {})
    assert "is no known unit" in question


@pytest.mark.parametrize("word", [b"<c ", b'<c r="A1"><f>', b"<row ", b"<v "])
def test_the_tags_of_a_damaged_sheet(word):
    xml = run(word) + b'<row r="2" hidden="1"><c r="B2" t="e"><v>#N/A</v></c>'
    assert sheet_marks.FILLED.findall(xml)[-1] == (b"B", b"2")
    assert sheet_marks.SUSPECT.findall(xml) == [(b' r="B2" t="e"', b"<v>#N/A</v>")]
    assert sheet_marks.VALUE.findall(xml) == [b"#N/A"]
    assert sheet_marks.HIDDEN.findall(xml) == [b"2"]
