"""Processes beside a test: runs that go wrong on purpose, and a server that hears of it."""

import json
import os
import resource
import signal
import subprocess
import threading
import time
from contextlib import contextmanager, redirect_stderr, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from io import StringIO
from unittest.mock import patch

import projects
import psutil

POINTS = [
    "lifereserve.store.draft.snapshot",
    "lifereserve.tasks.ingest.portfolio.reduce_classes",
    "lifereserve.tasks.value.contracts._groups",
    "lifereserve.tasks.publish.commit._write_records",
    "lifereserve.store.layout.flush",
    "pathlib.Path.rename",
]


def wait_for(condition, seconds=400):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)
    return found


@contextmanager
def background(*command, env, output=subprocess.DEVNULL):
    process = psutil.Popen(list(map(str, command)), env=env, stdout=output, stderr=output)
    try:
        yield process
    finally:
        with suppress(psutil.NoSuchProcess):
            for started in (*process.children(recursive=True), process):
                started.kill()
        process.wait()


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
