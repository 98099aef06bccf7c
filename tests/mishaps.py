"""Runs that go wrong on purpose, each in a process of its own, and a server that hears of it."""

import json
import os
import resource
import signal
import threading
from contextlib import contextmanager, redirect_stderr
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from io import StringIO
from unittest.mock import patch

import projects

POINTS = [
    "lifereserve.store.draft.snapshot",
    "lifereserve.tasks.ingest.portfolio.reduce_classes",
    "lifereserve.tasks.value.reserves._add_groups",
    "lifereserve.tasks.publish.commit._write_records",
    "lifereserve.store.layout.flush",
    "pathlib.Path.rename",
]


def killed_at(config, point):
    with patch(point, lambda *_: os.kill(os.getpid(), signal.SIGKILL)):
        projects.run(config)


def out_of_room(config, room):
    """`lifereserve run` must end with the remedy when no file can grow beyond `room` bytes."""
    from lifereserve.cli.main import main

    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
    with redirect_stderr(StringIO()) as said:
        status = main(["run", str(config), "--force", "--direct"])
    assert (status, "ulimit -f" in said.getvalue()) == (3, True)


@contextmanager
def listener():
    """A lineage server, or a proxy that passes nothing on. Gives its address and what it heard.

    Each request is kept as its target and its JSON. Only a POST succeeds.
    """
    heard = []

    class Handler(BaseHTTPRequestHandler):
        def answer(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            heard.append((self.path, json.loads(body or "null")))
            self.send_response(200 if self.command == "POST" and "gone" not in self.path else 404)
            self.end_headers()

        do_GET = do_POST = do_CONNECT = answer

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}", heard
        finally:
            server.shutdown()
