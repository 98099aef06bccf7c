import pytest

from lifereserve.readers.tables import load_table


@pytest.fixture
def load(tmp_path):
    def load(text, **settings):
        (tmp_path / "table").write_text(text, encoding="utf-8")
        return load_table(tmp_path / "table", **settings)

    return load
