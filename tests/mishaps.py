"""Runs that go wrong on purpose, each in a process of its own."""

import os
import resource
import signal
import sys
from unittest.mock import patch

import projects

POINTS = [
    "lifereserve.store.draft.snapshot",
    "lifereserve.valuation.ingest._gather",
    "lifereserve.valuation.value._store_groups",
    "lifereserve.valuation.publish.facts",
    "lifereserve.store.layout.flush",
    "pathlib.Path.rename",
]


def killed_at(config, point):
    with patch(point, lambda *_: os.kill(os.getpid(), signal.SIGKILL)):
        projects.run(config)


def out_of_room(config, room):
    """`lifereserve run` when no file can grow beyond `room` bytes."""
    from lifereserve.cli.main import main

    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
    sys.exit(main(["run", str(config), "--force", "--direct"]))
