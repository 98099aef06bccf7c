"""Tables that stop while life goes on, and the setting `last_age` that confirms them."""

import pytest

from lifereserve.readers.errors import InputError
from lifereserve.readers.settings.tables import TableSettings
from lifereserve.readers.tables import load_table
from lifereserve.readers.tables.loading import read_tables

SWISS = [
    f"builtin:ch-{years}-{sex}" for years in ("1939-44", "1988-93") for sex in ("male", "female")
]


def cut(source, last):
    return "age,qx\n" + "\n".join(
        f"{x},{q}" for x, q in enumerate(load_table(source).q[: last + 1])
    )


@pytest.mark.parametrize("source", SWISS)
def test_a_table_that_is_cut_short_ends_abruptly(load, source):
    assert load_table(source).abrupt_end is None
    ends = [load(cut(source, last)).abrupt_end for last in (50, 70, 85, 90, 99, 100)]
    assert ends == [51, 71, 86, 91, None, None]


def test_a_law_ends_abruptly_if_many_reach_its_end():
    """Of lives aged 60, exp(−70 μ) reach 130: that is 6.1% at μ = 0.04, and 3.0% at 0.05."""
    table = load_table(constant={"mu": 0.04})
    assert table.abrupt_end == table.last_age
    assert load_table(constant={"mu": 0.04}, last_age=table.last_age).abrupt_end is None
    assert load_table(constant={"mu": 0.05}).abrupt_end is None
    assert load_table(de_moivre={"omega": 80}).abrupt_end is None


@pytest.mark.parametrize(("last", "end"), [(85, 86), (100, None)])
def test_a_table_by_year_is_judged_by_its_earliest_rates(load, last, end):
    rates = enumerate(load_table(SWISS[3]).q[: last + 1])
    file = "age,2020,2021\n" + "\n".join(f"{x},{q},{q / 2}" for x, q in rates)
    assert load(file, columns_are="calendar_years").abrupt_end == end


def test_the_end_and_its_confirmation_count_after_a_shift(load):
    file = cut(SWISS[0], 70)
    assert load(file, age_shift=-3).abrupt_end == 74
    assert load(file, age_shift=-3, last_age=74).abrupt_end is None
    with pytest.raises(InputError, match=r"`last_age` is 71, but .* set `last_age = 74`"):
        load(file, age_shift=-3, last_age=71)


@pytest.mark.parametrize(
    ("of_short", "of_blend", "end"),
    [
        ({}, {}, 71),
        ({"age_shift": 2}, {"age_shift": -5}, 74),
        ({"last_age": 71}, {}, 86),
        ({}, {"last_age": 86}, None),
    ],
)
def test_a_blend_has_the_lowest_end_of_its_parts(tmp_path, of_short, of_blend, end):
    files = {"70": tmp_path / "70", "85": tmp_path / "85"}
    for last, path in files.items():
        path.write_text(cut(SWISS[0], int(last)))
    settings = {
        "short": TableSettings(source="70", **of_short),
        "long": TableSettings(source="85"),
        "both": TableSettings(blend={"short": 0.5, "long": 0.5}, **of_blend),
    }
    assert read_tables(settings, files)["both"][0].abrupt_end == end
