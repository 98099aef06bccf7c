"""A second Python process that works for this one, since threads would wait for Python's lock.

Whatever it fails to do is done here instead, so an error is raised where it can be reported.
"""

import atexit
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from .tuning import tune

T = TypeVar("T")
SERVE = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
_started: list["subprocess.Popen[bytes]"] = []
_turn, _judging = threading.Lock(), threading.Lock()


def start(first: Callable[[], object] = object) -> None:
    """Have the process running. If it is new, it does `first` while nobody waits."""
    with _turn, suppress(OSError):
        if not _started:
            pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
            command = [sys.executable, "-c", SERVE, *sys.path]
            pipes["env"] = os.environ | {"OMP_NUM_THREADS": "1"}  # for the matrix library
            _started.append(subprocess.Popen(command, stderr=subprocess.DEVNULL, **pipes))
            atexit.register(_stop)
            _send(first)


def ask(work: Callable[[], T]) -> T:
    """One piece of work at a time: in that process if it runs, and otherwise in this one."""
    with _turn:
        for process in _started:
            assert process.stdout
            try:
                _send(work)
                answer: T = pickle.load(process.stdout)
                return answer
            except BaseException as error:  # no later question may get this one's answer
                with suppress(OSError):
                    _stop()
                if not isinstance(error, Exception):
                    raise
        return work()


def judged(work: Callable[[], T]) -> T:
    """`ask`, for work that needs Great Expectations. That is slow to load, so once is enough."""
    with _judging:
        return work() if "great_expectations" in sys.modules else ask(work)


def _send(work: Callable[[], object]) -> None:
    questions = _started[0].stdin
    assert questions
    pickle.dump(work, questions)
    questions.flush()


def _stop() -> None:
    while _started:
        with _started.pop() as process:
            process.kill()


def serve() -> None:
    """Answer until the run that asks has gone."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    tune()
    pickle.load(sys.stdin.buffer)()
    while True:
        pickle.dump(pickle.load(sys.stdin.buffer)(), answers, 5)
        answers.flush()
