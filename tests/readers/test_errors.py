"""What a server may be told of an error."""

import errno

import pytest

from lifereserve.readers.errors import ConfigError, InputError, RunError, without_cells


@pytest.mark.parametrize(
    ("fault", "places"),
    [
        ("a.csv, row 2, column sex: 'Meier' is unknown", ["a.csv, row 2, column sex"]),
        ("a.csv, row 2: 'Meier: Anna' is unknown", ["a.csv, row 2"]),
        ("C:\\in\\a.csv: has 'Meier\nMeier: Anna'", ["C:\\in\\a.csv"]),
        ("Meier is unknown", []),
        ("  name  Meier: Anna", []),
        ("\tMeier: Anna", []),
        ("a.csv has unused columns:\nMeier: Anna", []),
        ("", []),
    ],
)
def test_only_the_place_of_a_fault_is_told(fault, places):
    told = without_cells(InputError(fault))
    assert [line.removesuffix(": needs attention") for line in told.faults[:-1]] == places
    assert ("Meier" in repr(told), "lifereserve check" in told.faults[-1]) == (False, True)


@pytest.mark.parametrize(
    ("error", "start"),
    [
        (KeyError("Meier"), "KeyError. "),
        (ValueError("Meier: not a number"), "ValueError. "),
        (OSError(errno.ENOSPC, "Meier", "Meier"), "OSError (No space left on device). "),
        (ConfigError("a.toml, interest: is missing"), "a.toml, interest: is missing"),
        (RunError("the Dask scheduler has stopped"), "the Dask scheduler has stopped"),
    ],
)
def test_other_errors_are_told_whole_only_if_they_cannot_hold_a_cell(error, start):
    told = str(without_cells(error))
    assert (told.startswith(start), "Meier" in told) == (True, False)
