"""A DataFrame as a portfolio, and `policy_reserves` as a DataFrame."""

from pathlib import Path

import pandas as pd

from ..engine.job import Job
from ..engine.parquet import ROW_GROUP
from ..flows.value import value_each_contract, value_each_policy
from ..readers.errors import InputError
from ..tasks.value.reserves import valued_rows

LABEL = "policies"
"""What messages call the frame."""


def write_portfolio(policies: pd.DataFrame, folder: Path) -> Path:
    frame = policies.rename(columns=str).reset_index(drop=True)
    if frame.columns.has_duplicates or frame.columns.empty:
        raise InputError(f"{LABEL}: needs columns, each with a name of its own")
    mixed = [name for name, kind in frame.dtypes.items() if str(kind) in ("object", "category")]
    frame = frame.astype(dict.fromkeys(mixed, "string"))  # Parquet holds one type in a column
    path = folder / "policies.parquet"
    frame.to_parquet(path, index=False, row_group_size=ROW_GROUP, compression=None)
    return path


def value_rows(job: Job, index: "pd.Index[int] | None" = None) -> pd.DataFrame:
    """In the portfolio's order, with amounts as floats. `index` is that of its frame."""
    if len(job.partitions) == 1:  # the rows then need no table on their way
        value_each_contract(job, workings=())
        with valued_rows(job, job.partitions[0], ordered=True) as (con, query):
            results = con.execute(query).df()
    else:
        value_each_policy(job, workings=())
        with job.space.results(read_only=True) as con:
            results = con.execute("from policy_reserves order by input_file, input_row").df()
    for name, codes in results.select_dtypes("category").items():
        texts = codes.cat.categories.astype("str").array
        results[name] = texts.take(codes.cat.codes.to_numpy(), allow_fill=True)
    if index is not None:
        results.index = index[results["input_row"] - 1]
    return results
