"""A direct run within another program, which has processes and an environment of its own."""

import os
import subprocess
import sys
from textwrap import dedent

import psutil
import pytest
from projects import project

pytestmark = pytest.mark.slow
forks = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks safely")
START = """
import multiprocessing, os, sys
import lifereserve as lr

def value():
    print(lr.run("valuation.toml", force=True, direct=True).status, flush=True)
"""


def python(folder, code, env=None):
    """The words that a program prints, and its errors."""
    (folder / "host.py").write_text(START + dedent(code))
    command = [sys.executable, "-W", "ignore::DeprecationWarning", "host.py"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with psutil.Popen(command, cwd=folder, env=env, text=True, **pipes) as host:
        try:
            out, errors = host.communicate(timeout=300)
        except subprocess.TimeoutExpired:
            for process in (*host.children(recursive=True), host):
                process.kill()
            raise
    return out.split(), errors


def test_it_runs_in_a_pool_of_new_processes(tmp_path):
    project(tmp_path)
    code = """
        if __name__ == "__main__":
            pool = multiprocessing.get_context("spawn").Pool(1)
            pool.apply(value), pool.close(), pool.join()
    """
    assert python(tmp_path, code) == (["published"], "")


@forks
def test_it_runs_in_processes_that_were_forked_after_a_run(tmp_path):
    project(tmp_path)
    code = """
        value()
        with multiprocessing.get_context("fork").Pool(1) as pool:
            pool.apply(value)
        if not os.fork():
            sys.exit(value())
        print(os.wait()[1])
        value()
    """
    assert python(tmp_path, code) == (["published"] * 3 + ["0", "published"], "")


@pytest.mark.parametrize("given", [{}, {"GX_ANALYTICS_ENABLED": "true", "MPLCONFIGDIR": "host.py"}])
def test_it_leaves_the_environment_alone_and_contacts_nobody(tmp_path, given):
    """Matplotlib replaces a folder that it cannot write to, as here, where that is a file."""
    project(tmp_path)
    code = """
        def refuse(event, arguments):
            if event in ("socket.connect", "socket.getaddrinfo", "socket.sendto"):
                print(event)
                raise OSError

        sys.addaudithook(refuse)
        before = dict(os.environ)
        import great_expectations  # so that it judges in this process
        value()
        print(*before.items() ^ os.environ.items())
    """
    clean = {n: x for n, x in os.environ.items() if not n.startswith(("GX", "KMP", "DO_NOT_TRACK"))}
    assert python(tmp_path, code, clean | given)[0] == ["published"]
