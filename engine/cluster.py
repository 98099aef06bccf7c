"""Sending tasks to a Dask cluster that shares the store.

A task's run stays on the starting machine, which waits for the worker and passes on its log lines.
So workers need the job's folder but no Prefect server. If a worker dies, Dask runs the task again.
"""

import logging
import pickle
import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeVar, cast
from uuid import uuid4

from threadpoolctl import threadpool_limits

from ..readers.errors import InputError, RunError
from ..store.fingerprint import versions
from .progress import detail
from .runner import carried_out_by
from .threads import stop_if_asked

T = TypeVar("T")
SECONDS_FOR_WORKERS = 60


@contextmanager
def on_cluster(address: str | None, folder: Path) -> Iterator[None]:
    """Send the block's tasks to the scheduler at `address`, if there is one."""
    if not address:
        yield
        return
    with _client(address) as client, carried_out_by(send=partial(_wait_for, client, folder)):
        yield


@contextmanager
def _client(address: str) -> Iterator[Any]:
    if not find_spec("distributed"):
        raise InputError("compute.dask_scheduler: needs Dask; install lifereserve's extra `dask`")
    from distributed import Client

    try:
        client: Any = Client(address, timeout=10, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError):
        raise InputError(
            f"compute.dask_scheduler: no scheduler answers at {address}; start one with "
            "`dask scheduler`, or remove the setting"
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=SECONDS_FOR_WORKERS)
        except TimeoutError:
            raise InputError(
                f"{address}: no workers; start some with `dask worker {address}`"
            ) from None
        for who, run in (("scheduler", client.run_on_scheduler), ("workers", client.run)):
            try:
                run(_loaded)
            except (ImportError, AttributeError) as error:
                raise InputError(
                    f"{address}: the Dask {who} cannot load this lifereserve ({error}); install "
                    "the same version for the scheduler and every worker, and restart them"
                ) from None
        yield client


def _loaded() -> None:
    """Calling this elsewhere imports this module there."""


def _wait_for(client: Any, folder: Path, name: str, subject: str, work: Callable[[], T]) -> T:
    key = name, subject, uuid4().hex  # as Dask's dashboard shows it
    future = client.submit(_on_worker, folder, pickle.dumps(work), versions(), key=key)
    result, lines = cast("tuple[T | InputError, list[str]]", _result(client, future))
    for line in lines:
        detail.info("%s", line)
    if isinstance(result, InputError):
        raise result
    return result


def _result(client: Any, future: Any) -> Any:
    """Dask itself would wait for ever for a worker to come back."""
    from distributed import KilledWorker
    from distributed.comm.core import CommClosedError

    try:
        while True:
            with suppress(TimeoutError):
                future.exception(timeout=1)  # which only waits
                break
            stop_if_asked()
            client.wait_for_workers(1, timeout=SECONDS_FOR_WORKERS)
        return future.result()
    except TimeoutError:
        trouble = f"has had no workers for {SECONDS_FOR_WORKERS} seconds; start some"
    except KilledWorker:
        trouble = "lost every worker that tried one task; give the workers more memory"
    except (CancelledError, CommClosedError):
        trouble = "has stopped, or cannot be reached any more; start it"
    raise RunError(f"the Dask scheduler {trouble}, and run again. Nothing was published")


def _on_worker(folder: Path, work: bytes, expected: Mapping[str, Any]) -> tuple[Any, list[str]]:
    """Work in another process, provided that the run's lineage stays true there."""
    from distributed import get_worker

    if any(versions()[key] != expected[key] for key in ("code", "sql", "packages")):
        raise InputError("a Dask worker has other code or packages than this run; install the same")
    if not folder.is_dir():
        raise InputError(f"a Dask worker cannot see {folder}; mount the store at the same path")
    threadpool_limits(1, "blas")  # for good, so that no task lifts it under another
    lines, thread = [f"On the Dask worker {get_worker().address}"], threading.get_ident()

    def keep(record: logging.LogRecord) -> bool:
        if record.thread == thread:
            lines.append(record.getMessage())
        return True

    detail.setLevel(logging.INFO)
    detail.addFilter(keep)
    try:
        return pickle.loads(work)(), lines
    except InputError as error:
        return error, lines
    finally:
        detail.removeFilter(keep)
