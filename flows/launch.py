"""Starting a run from outside Prefect, which a reused or a direct run does not even import."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

from ..engine.processes import with_more_processes
from ..expectations import judge
from ..readers.settings.project import Project
from ..readers.tables.loading import read_tables
from ..store.acceptance import Accept
from ..store.endings import reported
from ..store.runs import Outcome, ValidationFailed, reusable


def run(
    config: str | Path,
    date: str | None = None,
    force: bool = False,
    direct: bool = False,
    accept: Accept = None,
) -> Outcome:
    """One valuation run, as `lifereserve run` makes it. Bad input raises `InputError`."""
    with reported(Path(config)):
        project = Project.open(Path(config), date)
        if not force and (outcome := reusable(project, accept)):
            return outcome
        if direct:
            with (
                _left_as_they_were("KMP_DUPLICATE_LIB_OK", "MPLCONFIGDIR"),
                with_more_processes(judging=True),
            ):
                from . import pipeline

                return pipeline.run(project, accept, force)
        read_tables(project.config.tables, project.inputs.tables)  # to refuse them without the wait

        from .server.start import prefect_server

        server = prefect_server(while_it_starts=_import_the_rest)
    from .server.withholding import restored
    from .valuation import valuation

    try:
        with server, restored():
            force |= not project.inputs.query  # nothing to reuse was found above
            return valuation(str(config), project.config.valuation_date, force, accept=accept)
    except ValidationFailed as failure:
        return failure.outcome


@contextmanager
def _left_as_they_were(*variables: str) -> Iterator[None]:
    """threadpoolctl and Matplotlib each set a variable as they are imported.

    The others are not put back, since another thread of the host may be changing them.
    """
    before = {name: os.environ[name] for name in variables if name in os.environ}
    try:
        yield
    finally:
        for name in {*variables} - {*before}:
            os.environ.pop(name, None)
        os.environ.update(before)


def _import_the_rest() -> None:
    import_module(".valuation", __package__)
    judge.load()
