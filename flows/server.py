"""Making sure of a Prefect server: the user's own, or else Prefect's temporary one."""

import atexit
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from filelock import FileLock
from prefect import get_client
from prefect.settings import get_current_settings

from ..readers.errors import InputError
from ..valuation.progress import progress
from .proxy import bypass_proxy
from .undocumented import TemporaryServer

WATCHDOG = "import os, sys; sys.stdin.read(); os.kill(int(sys.argv[1]), 15)"
"""Its input closes when this process dies, however it dies; it then stops the server."""


def configured_server() -> str | None:
    """The address of the user's Prefect server, if one is set. It must answer."""
    bypass_proxy()
    if url := get_current_settings().api.url:
        with get_client(sync_client=True) as client:
            if client.api_healthcheck():
                raise InputError(
                    f"no Prefect server answers at {url}; start one with `prefect server start`, "
                    "or correct or unset PREFECT_API_URL"
                )
    return url


@contextmanager
def prefect_server() -> Iterator[None]:
    """A server is up once the block ends. A temporary one starts while the block works."""
    if configured_server():
        yield
        return
    with progress("Starting Prefect's temporary server"), ThreadPoolExecutor(1) as pool:
        server, home = TemporaryServer(), get_current_settings().home
        if server.running:
            yield
            return
        home.mkdir(parents=True, exist_ok=True)
        # Two servers that create the same new database at once would collide.
        with FileLock(home / "lifereserve-start.lock"):
            pid, started = server.start(pool)
            if pid:
                _stop_with_this_process(pid)
            yield
            started.result()


def _stop_with_this_process(pid: int) -> None:
    command = [sys.executable, "-I", "-S", "-c", WATCHDOG, str(pid)]
    quiet = subprocess.DEVNULL
    watchdog = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet)
    atexit.register(watchdog.kill)
