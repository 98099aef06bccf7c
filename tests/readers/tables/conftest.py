import re
import tomllib

import pytest

from lifereserve.readers.questions import questions_in
from lifereserve.readers.settings.tables import TableSettings
from lifereserve.readers.tables import load_table
from lifereserve.readers.tables.loading import read_tables
from lifereserve.readers.warning_codes import code_of, codes


@pytest.fixture
def load(tmp_path):
    def load(text, **settings):
        (tmp_path / "table").write_text(text, encoding="utf-8")
        table = load_table(tmp_path / "table", **settings)
        assert all(code_of(warning) in codes() for warning in table.warnings)
        return table

    return load


@pytest.fixture
def noted(tmp_path):
    """A table and its notes. `scale` is a scale's text, which then gets the settings."""

    def noted(text, scale=None, **settings):
        for name, content in {"table": text, "scale": scale or ""}.items():
            (tmp_path / name).write_text(content, encoding="utf-8")
        if scale:
            settings = {"improvement": {"source": "scale", **settings}, "base_year": 2000}
        files = {name: tmp_path / name for name in ("table", "scale")}
        table, notes = read_tables({"t": TableSettings(source="table", **settings)}, files)["t"]
        assert all(code_of(warning) in codes() for warning in table.warnings)
        return table, notes

    return noted


@pytest.fixture
def warned(noted):
    """A table that raises no question, and its warning, which is empty if there is none."""

    def warned(*texts, **settings):
        table, notes = noted(*texts, **settings)
        assert not questions_in(notes)
        return table, notes.get("warning", "")

    return warned


@pytest.fixture
def asked(noted, warned):
    """A table and its one question. Each setting that this shows must settle it."""

    def asked(*texts, **settings):
        table, notes = noted(*texts, **settings)
        [question] = questions_in(notes)
        answers = re.findall(r"`(\w+ = [^`]+)`", question)
        assert answers
        for answer in answers:
            assert warned(*texts, **settings | tomllib.loads(answer))[1] == ""
        return table, question

    return asked
