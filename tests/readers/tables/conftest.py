import pytest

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
def warned(tmp_path):
    """A table and its warning, which is empty if there is none. `scale` is a scale's text."""

    def warned(text, scale=None, **settings):
        for name, content in {"table": text, "scale": scale or ""}.items():
            (tmp_path / name).write_text(content, encoding="utf-8")
        if scale:
            settings = {"improvement": {"source": "scale", **settings}, "base_year": 2000}
        files = {name: tmp_path / name for name in ("table", "scale")}
        table, notes = read_tables({"t": TableSettings(source="table", **settings)}, files)["t"]
        assert all(code_of(warning) in codes() for warning in table.warnings)
        return table, notes.get("warning", "")

    return warned
