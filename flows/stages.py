"""The four subflows of a run. Each takes the folder in which the run is being built."""

from pathlib import Path

from prefect import flow

from ..tasks import steps
from ..valuation.validate import Check

stage = flow(persist_result=False)


@stage
def ingest(folder: Path) -> None:
    """Read the mortality tables and the portfolio, and check every row."""
    steps.read_tables(folder)
    steps.read_portfolio(folder)


@stage
def derive(folder: Path) -> None:
    """Build the commutation columns and Poukka's numbers."""
    steps.derive_columns(folder)


@stage
def value(folder: Path) -> None:
    """Value every policy exactly and by the F-method, and measure the approximations."""
    steps.value_policies(folder)
    steps.run_studies(folder)


@stage
def validate(folder: Path) -> list[Check]:
    """Run the expectation suites."""
    return steps.run_suites(folder)
