"""Reading a portfolio alone, without the stages that follow."""

from datetime import date
from itertools import count
from typing import NamedTuple

import pandas as pd
import pytest

from lifereserve import sql
from lifereserve.actuarial.products import PRODUCTS
from lifereserve.readers.errors import InputError
from lifereserve.readers.portfolio.reading import RunFacts, read_portfolio
from lifereserve.readers.settings.portfolio import PortfolioSettings
from lifereserve.readers.warning_codes import code_of, codes


class ReadPortfolio(NamedTuple):
    rows: list[dict]
    notes: dict[str, str]
    warnings: list[str]
    carried: list[str]
    unaccounted: dict[str, str]

    def column(self, name):
        return [row[name] for row in self.rows]


@pytest.fixture
def read(tmp_path):
    """Reads text, bytes or a frame (as Parquet) under some settings, on 31 December 2025.

    The reader's questions are raised, as in a run. Columns that nothing uses are only listed.
    """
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
            reading = read_portfolio(con, [(label, path)], given, folder, RunFacts(day, known))
            rows = sql.rows(con, "from portfolio order by input_row")
        assert reading.rows == len(rows)
        assert all(code_of(warning) in codes() for warning in reading.warnings)
        if reading.questions:
            raise InputError(*reading.questions)
        carried = list(reading.others.values())
        return ReadPortfolio(rows, reading.notes, reading.warnings, carried, reading.unaccounted)

    return read


@pytest.fixture
def asked(read):
    """Gives the one question that reading something raises."""

    def asked(content, **settings):
        with pytest.raises(InputError) as caught:
            read(content, **settings)
        [question] = caught.value.faults
        return question

    return asked
