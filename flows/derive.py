"""The flow `derive`: from mortality tables to commutation columns."""

from ..engine.job import Job
from ..engine.runner import flow
from ..tasks.derive.commutation import derive_commutation, derive_poukka


@flow
def derive(job: Job) -> None:
    """Build the commutation columns and Poukka's numbers, for the reader and for Lah's formula."""
    derive_commutation(job)
    derive_poukka(job)
