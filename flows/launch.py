"""Starting a run from outside Prefect, which a reused or a direct run does not even import."""

import sys
from pathlib import Path

from ..expectations import judge
from ..readers.settings.project import Project
from ..readers.tables.loading import read_tables
from ..store.runs import Outcome, ValidationFailed, reusable
from ..valuation import helper
from .endings import reported


def run(
    config: str | Path,
    date: str | None = None,
    force: bool = False,
    direct: bool = False,
    accept: str | None = None,
) -> Outcome:
    """One valuation run, as `lifereserve run` makes it. Bad input raises `InputError`."""
    with reported(Path(config)):
        project = Project.open(Path(config), date)
        if not force and (outcome := reusable(project, accept)):
            return outcome
        if direct:
            if "great_expectations" not in sys.modules:
                helper.start(judge.load)
            from ..valuation import stages

            return stages.run(project, accept=accept, force=force)
        read_tables(project.config.tables, project.inputs.tables)  # to refuse them without the wait

        from .server import prefect_server

        server = prefect_server()
    from .valuation import valuation

    try:
        with server:
            force |= not project.inputs.query  # nothing to reuse was found above
            return valuation(str(config), project.config.valuation_date, force, accept=accept)
    except ValidationFailed as failure:
        return failure.outcome
