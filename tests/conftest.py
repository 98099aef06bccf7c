import shutil
from typing import NamedTuple

import pytest


class Answer(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture(autouse=True)
def quick_unless_marked(request, monkeypatch):
    """A test that makes a whole run must say so, or `make quick` would not stay quick."""
    if not any(map(request.node.get_closest_marker, ("slow", "servers"))):
        refusal = "this test makes a whole run; mark it with @pytest.mark.slow"
        assert "published" not in request.fixturenames, refusal
        monkeypatch.setattr("lifereserve.store.draft.Draft.begin", lambda *_: pytest.fail(refusal))


@pytest.fixture
def cli(capsys):
    """Runs a `lifereserve` command in this process."""
    from lifereserve.cli.main import main

    def command(*arguments):
        status = main([str(argument) for argument in arguments])
        return Answer(status, *capsys.readouterr())

    return command


@pytest.fixture(scope="session")
def published(tmp_path_factory):
    """A published run of a small book that uses every feature. Tests must not change it."""
    from projects import EVERYTHING, book, project, run

    policies = book(400, joint=0.2, extras=True, end_age=70).assign(branch="north")
    outcome = run(project(tmp_path_factory.mktemp("published"), policies, more=EVERYTHING))
    assert outcome.status == "published"
    return outcome.run_dir


@pytest.fixture
def copied(published, tmp_path):
    """That run in a copy of its project, free to be damaged."""
    shutil.copytree(published.parents[2], tmp_path / "copy")
    return tmp_path / "copy" / "store" / "runs" / published.name
