"""All that we use of Prefect beyond its manual. The tests of flows fail if any of it changes."""

import time
from concurrent.futures import Executor, Future

from prefect.types.entrypoint import EntrypointType

BY_MODULE = EntrypointType.MODULE_PATH
"""A deployment finds its flow by import, since a file of a package cannot be run by its path."""
STOPPED_WITH_SERVE = "Runner is shutting down."
"""The message of a run that was cancelled by stopping `serve`, and not by a person."""


class TemporaryServer:
    """The server that Prefect would start with the first flow, and stops when Python exits."""

    def __init__(self) -> None:
        from prefect.server.api.server import SubprocessASGIServer

        self._server = SubprocessASGIServer()

    @property
    def running(self) -> bool:
        return self._server.running

    def start(self, pool: Executor) -> tuple[int | None, Future[None]]:
        """Gives the server's process id as soon as it has one, and the end of its start-up."""
        started = pool.submit(self._server.start)
        while not (process := self._server.server_process) and not started.done():
            time.sleep(0.005)
        return process.pid if process else None, started
