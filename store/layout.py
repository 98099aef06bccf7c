"""The store on disk.

    inputs/<sha256>      the bytes of every input, kept once
    runs/<run_id>/       a published run, never changed afterwards
    failed/<run_id>/     a run that failed a gate, with its evidence
    log.jsonl            who signed, withdrew or reused which run
    .gitignore           keeps all of this out of Git
    .scratch-<id>/       a run being built; its process holds .scratch-<id>.lock

A run becomes visible by one rename. The system frees a lock when its process dies, so a scratch
folder whose lock is free has been abandoned, and the next run removes it.
"""

import errno
import hashlib
import os
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from uuid import uuid4

from ..readers.errors import InputError, RunError
from .rights import OWNER_ALONE, inherit, make_folder

PAUSES = (0.1, 0.2, 0.5, 1, 2, 4)
"""Seconds between attempts to flush or move a file that another program holds."""


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def files_of(table: Path) -> list[Path]:
    """A table's Parquet file, or the files in the folder of that name."""
    return sorted(table.glob("part-*.parquet")) if table.is_dir() else [table] * table.exists()


@contextmanager
def scratch(store: Path) -> Iterator[Path]:
    """A run's folder in the store. Afterwards it is gone, and so is a store that stayed empty."""
    made = [folder for folder in (store, *store.parents) if not folder.exists()]
    _make_writable(store)
    try:
        with _held_folder(store, in_store=True) as folder:
            _hide_from_git(folder)  # since a run that is killed leaves it
            yield folder
    finally:
        for empty in made:
            with suppress(OSError):
                empty.rmdir()


@contextmanager
def _held_folder(parent: Path, in_store: bool) -> Iterator[Path]:
    """A hidden folder for the block. If its process is killed, the next one here removes it."""
    from filelock import FileLock

    clear_abandoned(parent)
    folder = parent / f".scratch-{uuid4().hex}"
    with FileLock(lock := folder.with_suffix(".lock")):
        try:
            folder.mkdir()
            for path in (lock, folder) if in_store else ():
                inherit(path)
            yield folder
        finally:
            _remove(folder)


@contextmanager
def drafted(path: Path, folder: Path | None = None) -> Iterator[Path]:
    """A draft for the block to write, which takes the place of `path` if the block succeeds.

    It lies beside `path`, or in `folder` on the same disk. A killed process leaves it there.
    """
    draft = (folder or path.parent) / f"{uuid4().hex}.draft"
    try:
        yield draft
        _patiently(partial(draft.replace, path))
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def new_file(path: Path) -> Iterator[Path]:
    """A draft for the block to write. It becomes `path` once it is complete, unless that exists."""
    with ExitStack() as stack:
        try:
            folder = stack.enter_context(_held_folder(path.parent, in_store=False))
        except OSError as error:
            raise RunError(f"{path}: {error.strerror}; give a folder to write to") from None
        yield stack.enter_context(drafted(path, folder))
        try:
            path.touch(exist_ok=False)  # of two processes, only one can claim the name
        except FileExistsError:
            raise InputError(f"{path}: was made in the meantime; give another name") from None


def _make_writable(store: Path) -> None:
    """Create the store if need be, and refuse one in which no run could be published."""
    try:
        store.mkdir(OWNER_ALONE, parents=True, exist_ok=True)
        for folder in (store, *(store / name for name in ("inputs", "runs", "failed"))):
            if folder.exists():
                (probe := folder / f".probe-{uuid4().hex}").touch()
                probe.unlink()
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise
        raise InputError(
            f"{store}: the store cannot be written to ({error.strerror}); make it writable, or "
            "set `store` to another folder"
        ) from None


def _hide_from_git(folder: Path) -> None:
    if not (path := folder / ".gitignore").exists():
        replace_file(path, b"*\n")


def clear_abandoned(parent: Path) -> None:
    """Remove the scratch folders whose processes have died, unless `parent` is read-only."""
    for name in {path.stem for path in parent.glob(f".scratch-{32 * '[0-9a-f]'}*")}:
        from filelock import FileLock

        with suppress(OSError), FileLock(parent / f"{name}.lock", timeout=0):
            _remove(parent / name)


def _remove(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    with suppress(OSError):
        folder.with_suffix(".lock").unlink()


def snapshot(path: Path, folder: Path) -> str:
    """Copy a file to `folder/<sha256>` and give that hash. A run reads only such copies."""

    def state() -> tuple[int, int, int]:
        status = path.stat()
        return status.st_ino, status.st_size, status.st_mtime_ns

    copy, digest = folder / f"copying-{uuid4().hex}", hashlib.sha256()
    try:
        before, source = state(), path.open("rb")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; make the file readable") from None
    with source, copy.open("wb") as target:
        while block := source.read(2**20):
            digest.update(block)
            target.write(block)
    if not path.exists() or state() != before:
        raise InputError(f"{path}: changed while it was being read; run again once it is complete")
    copy.replace(folder / digest.hexdigest())
    return digest.hexdigest()


def commit(folder: Path, destination: Path) -> None:
    """Move a scratch folder's inputs into the store, and then its run to `destination`."""
    store = destination.parents[1]
    if all(path.name.startswith(".") for path in store.iterdir()):  # and so hides no user's file
        _hide_from_git(store)
    make_folder(store / "inputs")
    make_folder(destination.parent)
    paths = [*(folder / "inputs").iterdir(), folder / "run", *sorted((folder / "run").rglob("*"))]
    for path in paths:
        inherit(path)
    with ThreadPoolExecutor(8) as pool:  # each waits for the disk
        list(pool.map(_patiently, [partial(flush, path) for path in paths]))
    for path in (folder / "inputs").iterdir():
        _patiently(partial(_keep_input, path, store / "inputs" / path.name))
    flush(store / "inputs")
    _patiently(partial((folder / "run").rename, destination))
    flush(destination.parent)
    flush(store)


def replace_file(path: Path, content: bytes) -> None:
    """Give a file of a store new content in one step, which a power cut cannot tear."""
    with _held_folder(path.parent, in_store=True) as folder, drafted(path, folder) as draft:
        draft.write_bytes(content)
        inherit(draft)
        _patiently(partial(flush, draft))
    flush(path.parent)


def _keep_input(path: Path, stored: Path) -> None:
    try:
        path.replace(stored)  # which also mends an earlier copy that is damaged
    except PermissionError:  # Windows replaces no file that is open, and a sound one can stay
        if not stored.is_file() or sha256(stored) != stored.name:
            raise


def _patiently(action: Callable[[], object]) -> None:
    """On Windows a virus scanner that reads a new file holds it for a moment."""
    for pause in PAUSES:
        with suppress(PermissionError):
            action()
            return
        time.sleep(pause)
    action()


def flush(path: Path) -> None:
    """Make sure that a file or folder is on the disk, so that a power cut cannot tear a run.

    Windows flushes only a file that is opened for writing, which it refuses while DuckDB has the
    file open, even to read. So close every connection first.
    """
    windows, folder = sys.platform == "win32", path.is_dir()
    if windows and folder:
        return  # Python cannot open one there
    descriptor = os.open(path, os.O_RDWR if windows else os.O_RDONLY)
    try:
        if sys.platform == "darwin":  # where fsync stops at the drive's own cache
            import fcntl

            with suppress(OSError):  # network drives do not know the request
                fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
                return
        os.fsync(descriptor)
    except OSError as error:
        if not (folder and error.errno in (errno.EINVAL, errno.ENOTSUP)):  # as on some shares
            raise
    finally:
        os.close(descriptor)
