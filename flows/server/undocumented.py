"""All that we use of Prefect beyond its manual. The tests of flows fail if any of it changes."""

from typing import Any

from prefect.types.entrypoint import EntrypointType

BY_MODULE = EntrypointType.MODULE_PATH
"""A deployment finds its flow by import, since a file of a package cannot be run by its path."""
STOPPED_WITH_SERVE = "Runner is shutting down."
"""The message of a run that was cancelled by stopping `serve`, and not by a person."""


def temporary_app() -> Any:
    """The web application of Prefect's temporary server, which records runs and schedules none."""
    from prefect.server.api.server import create_app

    return create_app(ephemeral=True, final=True)
