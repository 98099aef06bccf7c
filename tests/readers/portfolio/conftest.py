"""Reading a portfolio alone, without the stages that follow."""

from datetime import date
from itertools import count
from typing import NamedTuple

import pandas as pd
import pytest

from lifereserve import sql
from lifereserve.actuarial.products import PRODUCTS
from lifereserve.readers.portfolio.reading import read_portfolio
from lifereserve.readers.settings.portfolio import PortfolioSettings
from lifereserve.readers.warning_codes import code_of, codes


class ReadPortfolio(NamedTuple):
    rows: list[dict]
    notes: dict[str, str]
    warnings: list[str]
    carried: list[str]

    def column(self, name):
        return [row[name] for row in self.rows]


@pytest.fixture
def read(tmp_path):
    """Reads text, bytes or a frame (as Parquet) under some settings, on 31 December 2025."""
    numbers = count()

    def read(content, label="in", **settings):
        folder = tmp_path / str(next(numbers))
        folder.mkdir()
        if isinstance(content, pd.DataFrame):
            content = content.to_parquet()
        (path := folder / "in").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        given, day = PortfolioSettings(path=label, **settings), date(2025, 12, 31)
        with sql.connect() as con:
            con.execute("set timezone = 'UTC'")
            known = {"product": list(PRODUCTS), "basis": ["a b"]}
            reading = read_portfolio(con, [(label, path)], given, known, [], folder, day)
            rows = sql.rows(con, "from portfolio order by input_row")
        assert reading.rows == len(rows)
        assert all(code_of(warning) in codes() for warning in reading.warnings)
        return ReadPortfolio(rows, reading.notes, reading.warnings, list(reading.carried))

    return read
