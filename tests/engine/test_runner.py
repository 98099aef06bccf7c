"""Tasks as plain calls, under a runner that records them, and on a cluster."""

import pickle

import pytest

from lifereserve.engine.runner import Runner, carried_out_by, flow, task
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
    with carried_out_by(send=lambda call: call() + 1):
        assert total([1, 2]) == 32


def test_the_faults_of_all_subjects_are_listed_together():
    with pytest.raises(InputError) as refused:
        total([-1, 2, -3])
    assert refused.value.faults == ("-1 is negative", "-3 is negative")


def test_a_task_travels_by_its_name():
    assert pickle.loads(pickle.dumps(find_repeated_hashes)) is find_repeated_hashes
