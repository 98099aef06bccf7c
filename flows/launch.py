"""Starting a run from outside Prefect, which a reused or a direct run does not even import."""

from pathlib import Path

from ..expectations import judge
from ..readers.settings.project import Project
from ..readers.tables.loading import read_tables
from ..store.runs import Outcome, ValidationFailed, reusable
from .endings import reported


def run(
    config: str | Path, date: str | None = None, force: bool = False, direct: bool = False
) -> Outcome:
    """One valuation run, as `lifereserve run` makes it. Bad input raises `InputError`."""
    with reported(Path(config)):
        project = Project.open(Path(config), date)
        if not force and (outcome := reusable(project)):
            return outcome
        if direct:
            judge.start()
            from ..valuation import stages

            return stages.run(project)
        read_tables(project.config.tables, project.inputs.tables)  # to refuse them without the wait

        from .server import prefect_server

        server = prefect_server()
    from .valuation import valuation

    try:
        with server:
            return valuation(str(config), project.config.valuation_date, force=True)
    except ValidationFailed as failure:
        return failure.outcome
