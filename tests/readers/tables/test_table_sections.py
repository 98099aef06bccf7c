"""Sources, laws, blends, shifts and improvement. Rates in files made here are synthetic."""

import logging
import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from lifereserve.readers.errors import InputError
from lifereserve.readers.files import sources
from lifereserve.readers.settings.tables import TableSettings
from lifereserve.readers.tables import load_table
from lifereserve.readers.tables.loading import read_tables

BASE = "age,qx\n60,0.1\n61,0.2\n62,0.4"


@pytest.fixture
def read(tmp_path):
    def read(files, **sections):
        for name, text in files.items():
            (tmp_path / f"copy-of-{name}").write_text(text, encoding="utf-8")
        settings = {name: TableSettings(**section) for name, section in sections.items()}
        return read_tables(settings, {name: tmp_path / f"copy-of-{name}" for name in files})

    return read


@pytest.fixture
def improved(read):
    def improved(scale, **settings):
        section = {"source": "q", "improvement": {"source": "s", **settings}, "base_year": 2000}
        table, _ = read({"q": BASE, "s": scale}, t=section)["t"]
        return table.rates(np.array([60]), 4, np.array([2001]))[:, 0]

    return improved


def test_standard_ultimate_gives_the_assurances_of_dickson_hardy_and_waters():
    table = load_table("builtin:standard-ultimate")
    for age, published in {20: 0.04922, 63: 0.32785, 100: 0.87068}.items():
        q = table.q[age:]
        assert round(q @ np.cumprod([1, *((1 - q[:-1]) / 1.05)]) / 1.05, 5) == published


def test_laws():
    assert load_table(constant={"mu": 0.02}).q[50] == pytest.approx(1 - math.exp(-0.02))
    assert load_table(de_moivre={"omega": 100}).q[[60, -1]] == pytest.approx([1 / 40, 1])
    assert load_table(achard={"omega": 100, "k": 2}).q[90] == pytest.approx(1 - 0.9**2)


def test_notes_say_how_a_file_was_understood(read):
    table, notes = read({"q.csv": "Alter;qx\n60;0,01\n61;0,02\n62;"}, t={"source": "q.csv"})["t"]
    assert (table.name, table.source) == ("t", "q.csv")
    assert notes["separator"] == "semicolon"
    assert notes["numbers"] == "decimal comma"
    assert (notes["column"], notes["unit"], notes["ages"]) == ("2 (qx)", "qx", "60 to 62")
    assert notes["closing age added"] == "q = 1 at age 62"
    assert notes["blank ages"] == "60 to 62 are listed, but only 60 to 61 have a figure"
    assert "reaches age 62" in notes["abrupt end"]
    assert "warning" not in notes


def test_a_blend_covers_the_ages_of_both(read):
    tables = read(
        {"m": BASE, "f": "age,qx\n59,0.1\n60,0.2\n61,0.3\n62,0.4\n63,0.5"},
        both={"blend": {"men": 0.7, "women": 0.3}},
        men={"source": "m"},
        women={"source": "f"},
    )
    table, _ = tables["both"]
    assert table.first_age == 60
    assert table.q == pytest.approx([0.13, 0.23, 0.4, 0.85, 1])
    assert table.warnings[-1] == "'men' counts with q = 1 from age 63 [table-ends-early]"


def test_a_blend_carries_the_warnings_of_its_tables(read):
    tables = read(
        {"m": "age,qx\n58,0\n59,0\n60,0.2"}, both={"blend": {"men": 1}}, men={"source": "m"}
    )
    table, notes = tables["both"]
    assert table.warnings == (
        "from 'men': q is 0 at the first ages, from 58 [table-unusual-rates]",
    )
    assert "warning" not in notes  # a run reports it once, for the table itself


@pytest.fixture
def doubtful(tmp_path, monkeypatch):
    """A table, and a scale that looks like an exponential trend."""
    monkeypatch.chdir(tmp_path)
    Path("q.csv").write_text(BASE)
    Path("trend.csv").write_text("age,F(x)\n60,0.15")


def test_load_table_logs_its_warnings_and_keeps_them(doubtful, caplog, monkeypatch):
    log = logging.getLogger("lifereserve")
    monkeypatch.setattr(log, "handlers", [caplog.handler])
    monkeypatch.setattr(log, "propagate", False)
    assert load_table("q.csv").warnings == ()
    scale = {"source": "trend.csv", "unit": "percent"}
    [warning] = load_table("q.csv", improvement=scale, base_year=2000).warnings
    assert warning.startswith("improvement trend.csv: 'F(x)' points to an exponential trend")
    assert warning.endswith(" [table-layout-disagrees]")
    assert caplog.record_tuples == [("lifereserve", logging.WARNING, f"table q.csv: {warning}")]


@pytest.mark.slow
def test_the_command_table_asks_and_prints_warnings_apart_from_the_table(doubtful):
    settings = ["--set", "improvement.source=trend.csv", "--set", "base_year=2000"]
    program = "from lifereserve.cli.main import main; raise SystemExit(main())"
    command = [sys.executable, "-c", program, "table", "q.csv", "--interest", "0.02"]
    answer = subprocess.run([*command, *settings], capture_output=True, text=True, check=False)
    assert (answer.returncode, answer.stdout) == (2, "")
    assert '`unit = "exponential"`' in answer.stderr
    settings += ["--set", "improvement.unit=percent"]
    answer = subprocess.run([*command, *settings], capture_output=True, text=True, check=True)
    assert "[table-layout-disagrees]" in answer.stderr
    assert "exponential" not in answer.stdout


def test_faults_of_all_tables_come_together(read):
    with pytest.raises(InputError) as raised:
        read(
            {"a": "age,qx\n60,x\n61,0.1\n62,y", "b": "age,qx\n60,0.1\n62,0.1"},
            a={"source": "a"},
            b={"source": "b"},
            c={"blend": {"c": 1}},
        )
    places = [fault.split(", column")[0].split(":")[0] for fault in raised.value.faults]
    assert places == ["a, row 2", "a, row 4", "b, row 3", "table 'c'"]


def test_age_shift(read):
    table, _ = read({"q": BASE}, t={"source": "q", "age_shift": -3})["t"]
    assert (table.first_age, table.q[0]) == (63, 0.1)


@pytest.mark.parametrize(
    ("scale", "settings"),
    [
        ("age,fall\n60,0.01\n61,0.02", {}),
        ("age,fall\n60,1%\n61,2%", {}),
        ("age,fall in %\n60,1\n61,2", {}),
        ("age;m;f\n60;0;1\n61;0;2", {"column": "f", "unit": "percent"}),
    ],
)
def test_improvement_by_age(improved, scale, settings):
    assert improved(scale, **settings) == pytest.approx(
        [0.1 * 0.99, 0.2 * 0.98**2, 0.4 * 0.98**3, 1]
    )


@pytest.mark.parametrize(
    "scale",
    [
        "age,2001,2002+\n60,0.01,0.02\n61,0.03,0.04",
        "year,age,fall\n2001,60,0.01\n2001,61,0.03\n2002,60,0.02\n2002,61,0.04",
    ],
)
def test_improvement_by_age_and_year(improved, scale):
    assert improved(scale) == pytest.approx(
        [0.1 * 0.99, 0.2 * 0.97 * 0.96, 0.4 * 0.97 * 0.96**2, 1]
    )


@pytest.mark.parametrize(
    ("scale", "message"),
    [
        ("age,fall\n60,1.5\n61,1.5", '`unit` to "percent"'),
        ("age,fall in %\n60,0.015\n61,0.015", '`unit` to "rate"'),
        ("age,fall\n60,-0.01\n61,-0.01", "minus sign"),
        ("age,2001,2003\n60,0.01,0.01", "no rate for year 2002"),
        ("age,2001,2002\n60,0.01,0.01\n61,0.01,", "2002 has no rate for age 61"),
    ],
)
def test_bad_scales(improved, scale, message):
    with pytest.raises(InputError, match=message):
        improved(scale)


@pytest.mark.parametrize(
    ("source", "settings", "message"),
    [
        ("builtin:ch-1939-44-mal", {}, "did you mean 'ch-1939-44-male'"),
        ("absent.csv", {}, "no such file"),
        ("soa:x", {}, "pymort"),
        ("a.csv", {"colum": 2}, "did you mean 'column'"),
        ("a.csv", {"constant": {"mu": 0.1}}, "exactly one of"),
        ("a.csv", {"base_year": 2000}, "go together"),
        (None, {"blend": {"a": 0.7, "b": 0.4}}, "add up to 1.1"),
        (None, {"makeham": {"a": 0, "b": 1e-5, "c": 1}}, "makeham.c"),
        ("builtin:standard-ultimate", {"unit": "lx"}, "only to a table from a file"),
        ("builtin:ch-1939-44-male", {"age_shift": 150}, "leaves no age"),
    ],
)
def test_bad_settings(source, settings, message):
    with pytest.raises(InputError, match=message):
        load_table(source, **settings)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setattr(sources, "find_spec", lambda name: None)
    with pytest.raises(InputError, match="the extra `soa`"):
        sources.locate("soa:17", Path())


def test_sources_are_the_files_to_keep():
    section = {"improvement": {"source": "s.csv"}, "base_year": 2000}
    assert TableSettings(source="q.csv", **section).sources() == ["q.csv", "s.csv"]
    assert TableSettings(source="builtin:standard-ultimate", **section).sources() == ["s.csv"]


def test_readers_start_without_heavy_imports():
    script = """import sys, lifereserve.readers.files.grid, lifereserve.readers.files.sources
assert "numpy" not in sys.modules
import lifereserve.readers.tables
assert not {"pandas", "python_calamine", "pymort"} & set(sys.modules)"""
    subprocess.run([sys.executable, "-c", script], check=True)
