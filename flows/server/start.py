"""Making sure of a Prefect server: the user's own, or else Prefect's temporary one."""

import atexit
import os
import subprocess
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, closing, nullcontext
from functools import cache
from http.client import HTTPConnection
from importlib import import_module

from filelock import FileLock
from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings

from ...engine.progress import progress
from ...readers.errors import InputError
from .proxy import bypass_proxy

SECONDS_TO_STOP = 10


def configured_server() -> str | None:
    """The address of the user's Prefect server, if one is set. It must answer."""
    bypass_proxy()
    if url := get_current_settings().api.url:
        from prefect import get_client

        with get_client(sync_client=True) as client:
            if client.api_healthcheck():
                raise InputError(
                    f"no Prefect server answers at {url}; start one with `prefect server start`, "
                    "or correct or unset PREFECT_API_URL"
                )
    return url


def prefect_server(while_it_starts: Callable[[], None]) -> AbstractContextManager[object]:
    """Make sure of a server, and give a block in which flows use it. A flow run keeps its own."""
    if configured_server() or _in_a_flow_run():
        return nullcontext()
    return temporary_settings({PREFECT_API_URL: _temporary_server(while_it_starts)})


def _in_a_flow_run() -> bool:
    return "prefect.flows" in sys.modules and bool(import_module("prefect.runtime.flow_run").id)


@cache
def _temporary_server(while_it_starts: Callable[[], None]) -> str:
    """Start the server that this process keeps until it ends, and give its address."""
    settings = get_current_settings()
    settings.home.mkdir(parents=True, exist_ok=True)
    # Two servers that create the same new database at once would collide.
    lock = FileLock(settings.home / "lifereserve-start.lock")
    with progress("Starting Prefect's temporary server"), lock:
        server = subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.temporary_server"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={
                **os.environ,
                **settings.to_environment_variables(exclude_unset=True),
                "PREFECT_UI_ENABLED": "false",
            },
            # Ctrl-C must not reach it, so that it can still record how the run ended.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        atexit.register(_stop, server)
        while_it_starts()
        assert server.stdout
        try:
            port = int(server.stdout.readline())
            patience = settings.server.ephemeral.startup_timeout_seconds
            with closing(HTTPConnection("127.0.0.1", port, timeout=patience)) as connection:
                connection.request("GET", "/api/health")
                connection.getresponse()
        except (OSError, ValueError):
            raise RuntimeError(
                "Prefect's temporary server did not start; use --direct, or set PREFECT_HOME to "
                "a new folder"
            ) from None
    return f"http://127.0.0.1:{port}/api"


def _stop(server: subprocess.Popen[bytes]) -> None:
    try:
        server.communicate(timeout=SECONDS_TO_STOP)  # which closes its input
    except subprocess.TimeoutExpired:
        server.kill()
