import pytest
import xlsxwriter

from lifereserve.readers.curves.loading import read_curve
from lifereserve.readers.settings.curves import CurveSettings
from lifereserve.readers.warning_codes import code_of, codes, warnings_in


@pytest.fixture
def read(tmp_path):
    """Read a text, or a workbook given as the rows of each sheet, from a copy without a suffix."""

    def read(content, day=None, **settings):
        path = tmp_path / "0a1b2c"
        if isinstance(content, str):
            path.write_text(content, encoding="utf-8")
        else:
            with xlsxwriter.Workbook(path, {"default_date_format": "yyyy-mm-dd"}) as book:
                for name, rows in content.items():
                    sheet = book.add_worksheet(name)
                    for row, cells in enumerate(rows):
                        sheet.write_row(row, 0, cells)
        given = CurveSettings(source="rates", **settings)
        spots, notes = read_curve("eur", given, {"rates": path}, day)
        assert all(code_of(warning) in codes() for warning in warnings_in(notes))
        return spots, notes

    return read
