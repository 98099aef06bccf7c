"""Further processes, in a Python of its own that has not imported Great Expectations."""

import subprocess
import sys
from textwrap import dedent

import psutil
import pytest

pytestmark = pytest.mark.slow
START = """
import os, sys, time
from lifereserve.engine.processes import with_more_processes
importing = lambda: with_more_processes(judging=True)
from lifereserve.engine.processes import with_great_expectations as call
"""


def started(code):
    command = [sys.executable, "-c", START + dedent(code)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, text=True)


def test_it_does_the_work_until_it_dies_and_then_this_process_does():
    process = started("""
        with importing():
            second = call(os.getpid)
            print(second != os.getpid(), call(lambda: "great_expectations" in sys.modules))
            os.kill(second, 9)
            print(call(os.getpid) == os.getpid(), "great_expectations" in sys.modules)
    """)
    assert process.communicate(timeout=120)[0].split() == ["True", "True", "True", "False"]


def test_it_ends_with_a_run_that_is_killed():
    with started("""
        with importing():
            print(call(os.getpid), flush=True)
            time.sleep(120)
    """) as process:
        second = psutil.Process(int(process.stdout.readline()))
        process.kill()
        assert process.stdout.read() == ""  # which ends once no process holds the pipe
    assert not second.is_running() or second.status() == psutil.STATUS_ZOMBIE


def test_stopping_it_after_a_verdict_prints_nothing():
    """As when a user's query is refused, or Ctrl-C comes, once the first suites are judged."""
    code = START + dedent("""
        import contextlib, pandas
        from lifereserve.expectations.judge import outcomes
        check = {"type": "expect_column_values_to_not_be_null", "kwargs": {"column": "a"}}
        frame = pandas.DataFrame({"a": [1]})
        with contextlib.suppress(KeyboardInterrupt), importing():
            print(call(lambda: outcomes([check], frame))[0]["success"])
            raise KeyboardInterrupt
    """)
    ended = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (ended.stdout, ended.stderr) == ("True\n", "")


def test_long_work_moves_to_other_processes_and_short_work_starts_none():
    process = started("""
        from lifereserve.engine.processes import Work, on_core

        def place(calls_left):
            work = Work(lambda: (sum(range(10**6)), os.getpid())[1], calls_left, False)
            return on_core(1, 2, work)

        with with_more_processes():
            import psutil
            print(place(1) == os.getpid(), psutil.Process().children() == [])
            while place(10**6) == os.getpid():
                time.sleep(0.1)
            os.kill(place(0), 9)
            print(place(0) == os.getpid())
    """)
    assert process.communicate(timeout=120)[0].split() == ["True"] * 3
