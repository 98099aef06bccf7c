"""Small projects on disk, and a run of their flows without Prefect."""

from unittest.mock import patch

import duckdb
import pandas as pd

from lifereserve.data.synthetic import synthetic_book
from lifereserve.flows import pipeline
from lifereserve.flows.ingest import ingest
from lifereserve.flows.validate import validate
from lifereserve.flows.value import value_each_policy
from lifereserve.readers.settings.project import Project

HEADER = "policy_id,product,entry_age,issue_date,term,premium_term,sum_insured\n"
POLICIES = HEADER + (
    "007,endowment,35,2016-12-31,35,,100000\n"
    "A2,term,40,2019-03-15,20,10,250000.5\n"
    "A3,whole_life,50,2001-07-01,,,30000\n"
)
CONFIG = """\
valuation_date = 2025-12-31

[portfolio]
path = "{path}"
{portfolio}

[tables.men]
source = "builtin:ch-1939-44-male"

[bases.main]
table = "men"
interest = {interest}
{more}
"""
EVERYTHING = """\
expenses = { alpha = 0.03, zillmer = 0.02, beta = 0.02, gamma = 0.002, gamma_paid_up = 0.001 }
surrender_deduction = 0.05
[booking]
reserve = "gross"
floor = "surrender_value"
"""
BEST_ESTIMATE = """\
[curves.flat]
rate = 0.02
[best_estimate]
lapse = [0.1, 0.05]
commission = [0.5, 0.02]
expenses = { per_policy = 60, premium = 0.01, inflation = 0.01 }
life_shocks = true
"""


def project(
    folder, policies=POLICIES, *, path="policies.csv", portfolio="", interest=0.025, more=""
):
    """Write a project, and give the path of its configuration.

    It carries all other columns, unless `portfolio` says what to do with them.
    """
    if "carry" not in portfolio and "ignore" not in portfolio:
        portfolio = f'carry = ["*"]\n{portfolio}'
    folder.mkdir(parents=True, exist_ok=True)
    if isinstance(policies, pd.DataFrame):
        policies = policies.to_csv(index=False)
    if policies is not None:
        (folder / path).write_bytes(policies.encode() if isinstance(policies, str) else policies)
    text = CONFIG.format(path=path, portfolio=portfolio, interest=interest, more=more)
    (folder / "valuation.toml").write_text(text, encoding="utf-8")
    return folder / "valuation.toml"


def book(size, seed=0, **options):
    """A synthetic portfolio as a frame."""
    import pyarrow as pa

    columns = {
        name: pa.array(cells) for name, cells in synthetic_book(size, seed, **options).items()
    }
    return pa.table(columns).to_pandas(types_mapper=pd.ArrowDtype)


def ingested(config, date=None):
    opened = Project.open(config, date)
    return ingest(config.parent / "job", opened.config, opened.inputs)


def valued(config, date=None, table="policy_reserves"):
    """One result table of a project, without the studies, the gates or the store."""
    job = ingested(config, date)
    value_each_policy(job)
    with job.space.results() as con:
        frame = con.execute(f"from {table}").df()
    return frame.astype(dict.fromkeys(frame.select_dtypes("category"), "str"))


def run(config, date=None, before_validation=lambda job: None):
    """A whole direct run, never reused."""

    def validate_after(job, *others):
        before_validation(job)
        return validate(job, *others)

    with patch.object(pipeline, "validate", validate_after):
        return pipeline.run(Project.open(config, date))


def plant(fault):
    """Something for `before_validation` that runs an SQL statement on the results."""

    def change(job):
        with job.space.results() as con:
            con.execute(fault)

    return change


def read(run_dir, table):
    return duckdb.execute("from read_parquet(?)", [str(run_dir / f"{table}.parquet")]).df()


def snapshot(folder):
    """Every file and folder below a folder, with the files' bytes."""
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}
