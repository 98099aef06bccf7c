"""A run's model points as a file for another program."""

from pathlib import Path

from .. import sql
from ..readers.errors import InputError

FORMULA = r"^\s*[=+@-]"
"""A spreadsheet runs a CSV cell that starts so, whether or not it is in quotes."""


def write_model_points(rows: str, path: Path, kind: str) -> None:
    """`rows` is SQL for the table, and `kind` is csv or parquet."""
    with sql.connect() as con:
        texts = [name for name, of in sql.types(con, f"from {rows}").items() if of == "VARCHAR"]
        for column in texts if kind == "csv" else ():
            query = f"select min({column}) from {rows} where regexp_matches({column}, ?)"
            if cell := sql.one(con, query, FORMULA):
                raise InputError(
                    f"model points, column {column}: a spreadsheet would run {cell!r:.60} as a "
                    "formula if it came in a CSV file; export to .xlsx or .parquet"
                )
        con.execute(f"copy (from {rows}) to {sql.literal(path)} (format {kind})")
