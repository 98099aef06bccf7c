"""A run's manifest: writing it, reading it, and checking the run against it.

The manifest holds the hash of every other file, and a seal: the hash of its own content. That
shows damage and careless edits. It is no signature; to rule out forgery, keep the seal elsewhere.
"""

import hashlib
import json
import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

from ..readers.errors import InputError
from .layout import sha256

FORMAT_VERSION = 3
NAME = "manifest.json"
Manifest = dict[str, Any]


class NewerFormat(InputError):
    """A later release wrote the run."""


def sealed(manifest: Manifest) -> bytes:
    content = {key: value for key, value in manifest.items() if key != "seal"}
    seal = hashlib.sha256(json.dumps(content).encode()).hexdigest()
    return json.dumps(content | {"seal": seal}, indent=2).encode() + b"\n"


def write(run_dir: Path, manifest: Manifest) -> None:
    (run_dir / NAME).write_bytes(sealed(manifest))


def read(run_dir: Path) -> Manifest:
    """A run's manifest, which must match its seal."""
    try:
        content = (run_dir / NAME).read_bytes()
        manifest: Manifest = json.loads(content)
        newer = manifest["format_version"] > FORMAT_VERSION
    except (OSError, ValueError, KeyError, TypeError, RecursionError) as error:
        raise InputError(
            f"{run_dir}: no readable {NAME}; give a run's folder, as `lifereserve runs STORE` lists"
        ) from error
    if newer:
        raise NewerFormat(f"{run_dir}: written by a newer lifereserve; upgrade to open it")
    if sealed(manifest) != content:
        raise _damaged(run_dir, f"changed: {NAME}")
    return _from_format_1(manifest) if manifest["format_version"] == 1 else manifest


def read_if_intact(run_dir: Path) -> Manifest:
    """A run's manifest, unless a quick look shows that a file of the run is damaged.

    Only the files whose size or time has changed are hashed. An input may be missing, as it is
    beside a run that was copied out of its store; whatever needs that input says so.
    """
    manifest = read(run_dir)
    published = (run_dir / NAME).stat().st_mtime_ns
    for file in _files(run_dir, manifest):
        if not file.path.is_file():
            if not file.name.startswith("inputs/"):
                raise _damaged(run_dir, f"missing: {file.name}")
            continue
        status = file.path.stat()
        touched = status.st_mtime_ns > published or file.size not in (None, status.st_size)
        if touched and sha256(file.path) != file.digest:
            raise _damaged(run_dir, f"changed: {file.name}")
    return manifest


def _damaged(run_dir: Path, fault: str) -> InputError:
    return InputError(
        f"{run_dir}: is damaged ({fault}); see `lifereserve verify`, and restore it from a backup "
        "or value its date again"
    )


def failed(manifest: Manifest) -> list[dict[str, Any]]:
    """The checks that keep a run from being published."""
    return [c for c in manifest["checks"] if c["success"] is False and not c.get("accepted")]


def accepted(manifest: Manifest) -> list[dict[str, Any]]:
    """The checks on the data that failed, and that `--accept` overrode."""
    return [check for check in manifest["checks"] if check.get("accepted")]


def _from_format_1(manifest: Manifest) -> Manifest:
    """Later formats only add keys. The file itself is left as it is."""
    tables = manifest.get("tables", {}).items()
    warnings = [f"table {name}: {notes['warning']}" for name, notes in tables if "warning" in notes]
    later: Manifest = {"second_opinions": 0, "corrections": [], "history": []}
    return later | {"warnings": warnings, "previous_run": None, "accepted": None} | manifest


def files_of(manifest: Manifest, output: str) -> dict[str, str]:
    """The hash of each file of an output, which is one file or a folder of `parts`."""
    entry = manifest["outputs"][output]
    if "parts" not in entry:
        return {output: entry["sha256"]}
    return {f"{output}/{Path(name).name}": digest for name, digest in entry["parts"].items()}


def stored_input(run_dir: Path, digest: str) -> Path:
    return run_dir.resolve().parent.parent / "inputs" / Path(digest).name


class _File(NamedTuple):
    name: str
    path: Path
    digest: str
    size: int | None
    """It is not recorded for each part of a folder."""


def _files(run_dir: Path, manifest: Manifest) -> Iterator[_File]:
    """A run's files, and then its inputs."""
    for output, entry in manifest["outputs"].items():
        for name, digest in files_of(manifest, output).items():
            yield _File(name, run_dir / name, digest, None if "parts" in entry else entry["bytes"])
    for source in manifest["inputs"]:
        digest = source["sha256"]
        name = f"inputs/{digest} ({source['name']})"
        yield _File(name, stored_input(run_dir, digest), digest, source["bytes"])


def damage(run_dir: Path) -> Iterator[str]:
    """Every file of a run, or input of it, that is changed, missing or added."""
    try:
        content = (run_dir / NAME).read_bytes()
        intact = sealed(json.loads(content)) == content
    except FileNotFoundError:
        yield f"missing: {NAME}"
        return
    except (ValueError, AttributeError):
        intact = False
    if not intact:
        yield f"changed: {NAME}"
        return
    manifest = read(run_dir)
    files = list(_files(run_dir, manifest))
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        digests = pool.map(lambda file: file.path.is_file() and sha256(file.path), files)
        for file, now in zip(files, digests, strict=True):
            if now != file.digest:
                yield f"{'changed' if now else 'missing'}: {file.name}"
    known = {NAME, *manifest["outputs"], *(file.name for file in files)}
    folders = [run_dir / name for name in manifest["outputs"] if (run_dir / name).is_dir()]
    for path in sorted(path for folder in (run_dir, *folders) for path in folder.iterdir()):
        if (name := path.relative_to(run_dir).as_posix()) not in known:
            yield f"added: {name}"
