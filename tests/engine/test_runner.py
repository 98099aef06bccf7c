"""Tasks as plain calls, under a runner that records them, and on a cluster."""

import pickle
import threading
import time

import pytest

from lifereserve.engine.runner import Runner, carried_out_by, flow, task
from lifereserve.engine.threads import side_by_side
from lifereserve.engine.workspace import Workspace
from lifereserve.readers.errors import InputError
from lifereserve.tasks.ingest.duplicate_ids import find_repeated_hashes


@task()
def times(factor, number):
    if number < 0:
        raise InputError(f"{number} is negative")
    return factor * number


@task(local=True)
def add(numbers):
    return sum(numbers)


@flow
def total(numbers):
    return add(times.map(10, numbers))


class Recorder(Runner):
    def __init__(self):
        self.calls = []

    def flow(self, function, call):
        self.calls.append(function.__name__)
        return call()

    def task(self, function, subject, call):
        self.calls.append(f"{function.__name__} {subject}".strip())
        return call()


def test_a_runner_sees_each_call_under_its_name_and_only_within_its_block():
    recorder = Recorder()
    with carried_out_by(recorder):
        assert total([1, 2]) == 30
    assert total([3]) == 30
    assert recorder.calls == ["total", "times 1", "times 2", "add"]


def test_only_tasks_that_are_not_local_go_to_the_cluster():
    with carried_out_by(send=lambda name, subject, call: call() + 1):
        assert total([1, 2]) == 32


def test_the_faults_of_all_subjects_are_listed_together():
    with pytest.raises(InputError) as refused:
        total([-1, 2, -3])
    assert refused.value.faults == ("-1 is negative", "-3 is negative")


def test_a_task_travels_by_its_name():
    assert pickle.loads(pickle.dumps(find_repeated_hashes)) is find_repeated_hashes


@task()
def meet(barrier, result):
    barrier.wait(timeout=60)
    return result


def test_submitted_tasks_run_beside_each_other():
    barrier = threading.Barrier(2)
    with side_by_side(2):
        futures = [meet.submit(barrier, name) for name in "ab"]
    assert [future.result(0) for future in futures] == ["a", "b"]


def test_one_core_runs_them_at_once_in_the_callers_thread():
    with side_by_side(1):
        assert task()(threading.get_ident).submit().result(0) == threading.get_ident()


def test_a_failure_that_nobody_asked_for_still_ends_the_block():
    with pytest.raises(InputError, match="-1 is negative"), side_by_side(2):
        times.submit(10, -1)


@task()
def later_first(number):
    time.sleep((40 - number) / 10_000)
    return number


@pytest.mark.parametrize("cores", [1, 2, 7])
def test_batches_come_back_in_order_however_they_are_cut_into_lots(cores):
    recorder = Recorder()
    with carried_out_by(recorder), side_by_side(cores):
        assert list(later_first.map_batches(range(40))) == list(range(40))
    first_lot = {1: "1 to 20", 2: "1 to 10", 7: "1 to 3"}[cores]
    assert f"later_first {first_lot} of 40" in recorder.calls


def test_large_batches_share_the_cores_and_go_to_a_cluster():
    barrier = threading.Barrier(2)
    with side_by_side(2):
        assert list(meet.map_batches(barrier, "ab", size=10**9)) == ["a", "b"]
    with carried_out_by(send=lambda name, subject, call: [-x for x in call()]), side_by_side(1):
        assert list(times.map_batches(10, [1, 2])) == [-10, -20]


def test_an_interrupt_ends_a_query_in_another_thread_before_the_block_is_left(tmp_path):
    space, started = Workspace(tmp_path), threading.Event()

    @task()
    def count_for_ever():
        with space.results() as con:
            started.set()
            con.execute("select count(*) from range(10_000_000_000_000) where range % 7 = 3")

    with pytest.raises(KeyboardInterrupt), side_by_side(2), space.side_by_side():
        endless = count_for_ever.submit()
        started.wait(60)
        raise KeyboardInterrupt
    assert "Interrupt" in str(endless.exception(0))
