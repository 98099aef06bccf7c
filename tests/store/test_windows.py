"""Windows' rules for open files, imposed on Linux, which has none."""

import errno
import os
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import duckdb
import psutil
import pytest
from projects import BEST_ESTIMATE, POLICIES, project, run

from lifereserve.store import layout, rights

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it finds open files in /proc")


def open_paths():
    """A file that Python or Arrow has mapped into memory counts too, since they keep it open."""
    return [Path(file.path) for file in psutil.Process().open_files()]


def refuse_if_open(path, dir_fd=None):
    path = Path(f"/proc/self/fd/{dir_fd}" if dir_fd else "", path).resolve()
    if any(held.is_relative_to(path) for held in open_paths()):
        raise PermissionError(errno.EACCES, "The file is in use", str(path))


@pytest.fixture
def windows(monkeypatch):
    """An open file cannot be moved, replaced or removed, nor its folder moved. A rename replaces
    nothing. A database that DuckDB has open, even to read, cannot be opened for writing.
    """
    linux = SimpleNamespace(**vars(os))

    def replace(source, target):
        refuse_if_open(source)
        refuse_if_open(target)
        linux.replace(source, target)

    def rename(source, target):
        if Path(target).exists():
            raise FileExistsError(errno.EEXIST, "The file exists", str(target))
        replace(source, target)

    def unlink(path, *, dir_fd=None):
        if Path(path).suffix != ".lock":  # Windows has locks of another kind
            refuse_if_open(path, dir_fd)
        linux.unlink(path, dir_fd=dir_fd)

    def open_descriptor(path, flags, *others, **options):
        if Path(path).suffix == ".duckdb" and flags & (os.O_RDWR | os.O_WRONLY):
            refuse_if_open(path)
        return linux.open(path, flags, *others, **options)

    monkeypatch.setattr(os, "replace", replace)
    monkeypatch.setattr(os, "rename", rename)
    monkeypatch.setattr(os, "unlink", unlink)
    monkeypatch.setattr(os, "open", open_descriptor)
    monkeypatch.setattr(layout, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(rights, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.delattr(os, "chown")
    monkeypatch.setattr(layout, "PAUSES", [])


@pytest.mark.slow
def test_runs_are_published_and_audited_and_leave_nothing_behind(
    cli, tmp_path, windows, monkeypatch
):
    folder, temporary = tmp_path / "Prüfung Łódź", tmp_path / "temporary"
    temporary.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(temporary))
    more = f"surrender_deduction = 0.05\n{BEST_ESTIMATE}"
    december = run(project(folder, more=more)).run_dir
    config = project(folder, POLICIES.replace("30000", "30001"), more=more)
    january = run(config, "2026-01-31").run_dir
    for command in (
        ["check", config],
        ["verify", "--recompute", january],
        ["diff", december, january, "--output", folder / "movement.html"],
        ["explain", january, "A2"],
        ["export", january, folder / "january.xlsx"],
    ):
        answer = cli(*command)
        assert answer.status == 0, answer.err
    assert sorted(path.name for path in (folder / "store").iterdir()) == [
        ".gitignore",
        "inputs",
        "runs",
    ]
    assert list(temporary.iterdir()) == []


def test_a_database_that_another_program_holds_for_a_moment_is_flushed_afterwards(
    tmp_path, windows, monkeypatch
):
    for name in ("inputs", "run"):
        (tmp_path / "scratch" / name).mkdir(parents=True)
    scanner = duckdb.connect(tmp_path / "scratch/run/results.duckdb")
    with pytest.raises(PermissionError):
        layout.flush(tmp_path / "scratch/run/results.duckdb")
    monkeypatch.setattr(layout, "PAUSES", [0])
    monkeypatch.setattr(layout, "time", SimpleNamespace(sleep=lambda _: scanner.close()))
    layout.commit(tmp_path / "scratch", tmp_path / "runs/new")
    assert (tmp_path / "runs/new/results.duckdb").exists()
