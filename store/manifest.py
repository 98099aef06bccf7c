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
from typing import Any

from ..readers.errors import InputError
from .layout import sha256

FORMAT_VERSION = 3
NAME = "manifest.json"
Manifest = dict[str, Any]


def sealed(manifest: Manifest) -> bytes:
    content = {key: value for key, value in manifest.items() if key != "seal"}
    seal = hashlib.sha256(json.dumps(content).encode()).hexdigest()
    return json.dumps(content | {"seal": seal}, indent=2).encode() + b"\n"


def write(run_dir: Path, manifest: Manifest) -> None:
    (run_dir / NAME).write_bytes(sealed(manifest))


def read(run_dir: Path) -> Manifest:
    try:
        manifest: Manifest = json.loads((run_dir / NAME).read_bytes())
        newer = manifest["format_version"] > FORMAT_VERSION
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{run_dir}: no readable {NAME}; give a run's folder, as `lifereserve runs STORE` lists"
        ) from None
    if newer:
        raise InputError(f"{run_dir}: written by a newer lifereserve; upgrade to open it")
    return _from_format_1(manifest) if manifest["format_version"] == 1 else manifest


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
    outputs = {n: d for name in manifest["outputs"] for n, d in files_of(manifest, name).items()}
    expected = [(name, run_dir / name, digest) for name, digest in outputs.items()]
    for source in manifest["inputs"]:
        digest = source["sha256"]
        expected.append(
            (f"inputs/{digest} ({source['name']})", stored_input(run_dir, digest), digest)
        )
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        digests = pool.map(lambda entry: entry[1].is_file() and sha256(entry[1]), expected)
        for (name, _, digest), now in zip(expected, digests, strict=True):
            if now != digest:
                yield f"{'changed' if now else 'missing'}: {name}"
    folders = [run_dir / name for name in manifest["outputs"] if (run_dir / name).is_dir()]
    for path in sorted(path for folder in (run_dir, *folders) for path in folder.iterdir()):
        name = path.relative_to(run_dir).as_posix()
        if name not in (NAME, *manifest["outputs"]) and name not in outputs:
            yield f"added: {name}"
