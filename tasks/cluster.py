"""Spreading a portfolio's parts over a Dask cluster that shares the store's folder.

Parts are submitted as plain functions, so workers need the folder but no Prefect server. Dask
runs a part again if its worker dies, which parts are written to allow.
"""

from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

from ..readers.errors import InputError
from ..store.fingerprint import versions
from ..valuation.job import Job, Spread, one_by_one
from ..valuation.parts import run_on_worker


def spread_for(job: Job) -> Spread:
    if not job.compute.dask_scheduler:
        return one_by_one
    if not find_spec("prefect_dask"):
        raise InputError(
            "compute.dask_scheduler: needs the extra `dask`; `pip install prefect-dask`"
        )
    return _on_cluster


def _on_cluster(function: Callable[[Job, int], Any], job: Job) -> list[Any]:
    from prefect_dask.client import PrefectDaskClient

    address = job.compute.dask_scheduler
    try:
        client: Any = PrefectDaskClient(address, timeout=10, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError):
        raise InputError(
            f"compute.dask_scheduler: no scheduler answers at {address}; start one with "
            "`dask scheduler`, or remove the setting"
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=60)
        except TimeoutError:
            raise InputError(
                f"{address}: no workers; start some with `dask worker {address}`"
            ) from None
        futures = [
            client.submit(run_on_worker, function, job, number, versions(), pure=False)
            for number in range(len(job.parts))
        ]
        return list(client.gather(futures))
