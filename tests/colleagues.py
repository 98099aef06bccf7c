"""Commands given by other users of this machine, which only root can arrange."""

import multiprocessing
import os
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from projects import project, run

from lifereserve.cli.main import main

ANNA, BEN, STRANGER, TEAM = 61001, 61002, 61003, 61000


def _work_as(user, pipe):
    """Python may lie where only root can read it, so a first run as root imports all it needs."""
    with TemporaryDirectory() as name:
        config = project(Path(name))
        main(["sign", str(run(config).run_dir), "--by", "root"])
        main(["run", str(config), "--direct"])
    os.umask(0o077)
    os.setgroups([] if user == STRANGER else [TEAM])
    os.setgid(user)
    os.setuid(user)
    while command := pipe.recv():
        pipe.send(main(command))


@contextmanager
def colleagues():
    """A function that gives a command as one of the users, and returns its exit status.

    Each user has a group of their own and a strict umask. All but the stranger are in the team.
    """
    context, pipes = multiprocessing.get_context("spawn"), {}
    for user in (ANNA, BEN, STRANGER):
        pipes[user], theirs = context.Pipe()
        context.Process(target=_work_as, args=(user, theirs), daemon=True).start()
        theirs.close()

    def command(user, *arguments):
        pipes[user].send(list(map(str, arguments)))
        return pipes[user].recv()

    yield command
    for pipe in pipes.values():
        pipe.send(None)
