"""Crashes, full disks and neighbours, with real processes."""

import errno
import multiprocessing
import os
import signal
import sys
from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import duckdb
import mishaps
import pytest
from projects import POLICIES, project, read, run, snapshot

from lifereserve.flows import pipeline
from lifereserve.readers.errors import InputError
from lifereserve.readers.settings.project import Project
from lifereserve.store import layout, manifest
from lifereserve.store.runs import list_runs, reusable

pytestmark = pytest.mark.slow


def start(target, *arguments):
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["lifereserve.flows.pipeline"])
    process = context.Process(target=target, args=arguments)
    process.start()
    return process


def finish(process):
    process.join(120)
    return process.exitcode


def sound_runs(store):
    runs = [run_dir for run_dir, _ in list_runs(store)]
    assert [problem for run_dir in runs for problem in manifest.damage(run_dir)] == []
    return runs


def test_a_kill_at_any_point_publishes_nothing_and_harms_nothing(tmp_path):
    config, store = project(tmp_path), tmp_path / "store"
    first = run(config).run_dir
    before = snapshot(first)
    project(tmp_path, POLICIES.replace("30000", "40000"))
    for point in mishaps.POINTS:
        assert finish(start(mishaps.killed_at, config, point)) == -signal.SIGKILL
        assert sound_runs(store) == [first]
        assert len(list(store.glob(".scratch-*/"))) == 1  # its own: the one before was cleared
    assert run(config).status == "published"
    assert snapshot(first) == before
    assert sorted(path.name for path in store.iterdir()) == [".gitignore", "inputs", "runs"]


@pytest.mark.parametrize("room", [1_000, 40_000, 1_000_000, 3_000_000])
def test_a_file_size_limit_is_named_and_leaves_the_store_as_it_was(copied, room):
    store = copied.parents[1]
    before = snapshot(store)
    assert finish(start(mishaps.out_of_room, store.parent / "valuation.toml", room)) == 0
    assert snapshot(store) == before


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (OSError(errno.ENOSPC, "No space left on device"), "the disk is full"),
        (duckdb.IOException("There is not enough space on the disk."), "the disk is full"),
        (duckdb.IOException('Could not write file "x": File too large'), "ulimit -f"),
        (OSError(errno.EDQUOT, "Disk quota exceeded"), "quota is used up"),
        (PermissionError(errno.EACCES, "Access is denied"), "has the file open"),
    ],
)
def test_each_refusal_to_write_has_its_own_remedy(cli, tmp_path, monkeypatch, error, words):
    monkeypatch.setattr(pipeline, "ingest", Mock(side_effect=error))
    answer = cli("run", project(tmp_path), "--direct")
    assert (answer.status, words in answer.err) == (3, True)


@pytest.mark.parametrize(
    ("platform", "full_sync", "calls"),
    [
        ("linux", None, ["fsync read-only", "fsync read-only"]),
        ("win32", None, ["fsync writable"]),
        ("darwin", None, ["full", "full"]),
        ("darwin", OSError(), ["full", "fsync read-only", "full", "fsync read-only"]),
    ],
)
def test_a_file_and_its_folder_are_flushed_as_the_platform_needs(
    tmp_path, monkeypatch, platform, full_sync, calls
):
    import fcntl

    def fsync(descriptor):
        writable = fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_RDWR
        made.append(f"fsync {'writable' if writable else 'read-only'}")

    def control(descriptor, request):
        made.append(request)
        if full_sync:
            raise full_sync

    made = []
    (tmp_path / "file").touch()
    monkeypatch.setattr(layout, "sys", SimpleNamespace(platform=platform))
    monkeypatch.setattr(os, "fsync", fsync)
    monkeypatch.setitem(sys.modules, "fcntl", SimpleNamespace(fcntl=control, F_FULLFSYNC="full"))
    layout.flush(tmp_path / "file")
    layout.flush(tmp_path)
    assert made == calls


@pytest.mark.parametrize("damaged", [False, True])
def test_files_that_windows_holds_open_stop_a_run_only_if_damaged(tmp_path, monkeypatch, damaged):
    """A stored input stays open throughout, and a scanner holds the new run for a moment."""
    (tmp_path / "source").write_text("policies")
    for name in ("inputs", "scratch/inputs", "scratch/run"):
        (tmp_path / name).mkdir(parents=True)
    digest = layout.snapshot(tmp_path / "source", tmp_path / "scratch/inputs")
    (tmp_path / "inputs" / digest).write_text("torn" if damaged else "policies")
    moves = iter([Mock(side_effect=PermissionError), os.rename])
    monkeypatch.setattr(Path, "replace", Mock(side_effect=PermissionError))
    monkeypatch.setattr(Path, "rename", lambda *paths: next(moves)(*paths))
    monkeypatch.setattr(layout, "PAUSES", [0])
    with pytest.raises(PermissionError) if damaged else nullcontext():
        layout.commit(tmp_path / "scratch", tmp_path / "runs" / "new")
    assert (tmp_path / "runs" / "new").exists() != damaged


def test_two_runs_at_once_while_a_notebook_holds_a_result_open(copied):
    store = copied.parents[1]
    with duckdb.connect(copied / "results.duckdb", read_only=True) as notebook:
        runs = [start(run, store.parent / "valuation.toml") for _ in range(2)]
        assert [finish(process) for process in runs] == [0, 0]
        assert notebook.execute("select count(*) from policy_reserves").fetchone() == (400,)
    assert len(sound_runs(store)) == 3


def test_an_input_that_changes_during_the_run_does_not_reach_it(tmp_path, monkeypatch):
    config, ingest = project(tmp_path), pipeline.ingest

    def change_then_ingest(*arguments):
        project(tmp_path, POLICIES.replace("30000", "99"), interest=0.04)
        return ingest(*arguments)

    monkeypatch.setattr(pipeline, "ingest", change_then_ingest)
    run_dir = run(config).run_dir
    assert read(run_dir, "policy_reserves").sum_insured[2] == 30000
    stored = manifest.stored_input(run_dir, manifest.read(run_dir)["inputs"][-1]["sha256"])
    assert stored.read_text() == POLICIES
    assert reusable(Project.open(config)) is None


def test_an_input_that_changes_while_it_is_copied_is_refused(tmp_path, monkeypatch):
    path = tmp_path / "growing.csv"
    path.write_text("a")

    class Interfering:
        def update(self, block):
            if block == b"a":
                path.write_text("ab")

    monkeypatch.setattr(layout.hashlib, "sha256", Interfering)
    with pytest.raises(InputError, match="changed while it was being read"):
        layout.snapshot(path, tmp_path)


def test_bad_input_leaves_the_store_as_it_was(copied, tmp_path):
    folder = copied.parents[2]
    for config in (project(folder, POLICIES.replace("30000", "-1")), project(tmp_path / "new", "")):
        before = snapshot(config.parent)
        with pytest.raises(InputError):
            run(config)
        assert snapshot(config.parent) == before


@pytest.mark.parametrize("number", [errno.EROFS, errno.EACCES])
@pytest.mark.parametrize("closed", ["store", "runs"])
def test_a_read_only_store_is_refused_before_any_work(cli, copied, monkeypatch, number, closed):
    def touch(path):
        if path.parent.name == closed:
            raise OSError(number, os.strerror(number))
        path.write_bytes(b"")

    monkeypatch.setattr(Path, "touch", touch)
    answer = cli("run", copied.parents[2] / "valuation.toml", "--direct", "--force")
    assert (answer.status, "the store cannot be written to" in answer.err) == (2, True)
