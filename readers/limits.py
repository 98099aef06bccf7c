"""Limits on input, well above real use, so that a wrong or broken file is refused at once."""

from pathlib import Path

from .errors import InputError

MB = 2**20

TABLE_BYTES = 50 * MB
PORTFOLIO_BYTES = 20_000 * MB
ALIGNED_BYTES = 200 * MB  # text whose columns are set apart by spaces, which is read whole
WORKBOOK_BYTES = 200 * MB
UNPACKED_BYTES = 1_000 * MB
SHEET_CELLS = 50_000_000  # from A1 to the last filled row and column
COLUMNS = 2_000
CELL_CHARACTERS = 32_767
HEADER_WITHIN = 50  # filled rows from the top of a portfolio
OTHER_ROWS = 500_000  # rows of a portfolio that are not policies, such as subtotals
XML_DEPTH = 32
AGE = 200


def check_size(path: Path, label: str, limit: int, remedy: str = "") -> None:
    """Refuse a file that is larger than `limit` bytes, without reading it.

    `remedy` says what to do if it is the right file all the same.
    """
    if (size := path.stat().st_size) > limit:
        raise InputError(
            f"{label}: {size:,} bytes are beyond the limit of {limit / MB:,g} MB ({limit:,} bytes) "
            f"for this kind of file; check that it is the right one{remedy and f', and {remedy}'}"
        )
