"""A DataFrame as a portfolio, and `policy_reserves` as a DataFrame."""

from pathlib import Path

import pandas as pd

from ..engine.job import Job
from ..readers.errors import InputError

LABEL = "policies"
"""What messages call the frame."""


def write_portfolio(policies: pd.DataFrame, folder: Path) -> Path:
    frame = policies.rename(columns=str).reset_index(drop=True)
    if frame.columns.has_duplicates or frame.columns.empty:
        raise InputError(f"{LABEL}: needs columns, each with a name of its own")
    mixed = [name for name, kind in frame.dtypes.items() if str(kind) in ("object", "category")]
    frame = frame.astype(dict.fromkeys(mixed, "string"))  # Parquet holds one type in a column
    frame.to_parquet(folder / "policies.parquet", index=False)
    return folder / "policies.parquet"


def read_reserves(job: Job, index: "pd.Index[int] | None" = None) -> pd.DataFrame:
    """In the portfolio's order, with amounts as floats. `index` is that of its frame."""
    with job.space.results(read_only=True) as con:
        results = con.execute("from policy_reserves order by input_file, input_row").df()
    results = results.astype(dict.fromkeys(results.select_dtypes("category"), "str"))
    if index is not None:
        results.index = index[results["input_row"] - 1]
    return results
