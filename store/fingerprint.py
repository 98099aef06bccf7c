"""What a run's figures depend on. Two runs with one fingerprint have the same results."""

import hashlib
import json
import platform
from collections.abc import Mapping
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ..readers.settings.config import Config

ROOT = Path(__file__).parent.parent
PACKAGES = (
    *("duckdb", "numpy", "scipy", "pandas", "pyarrow", "python-calamine", "pydantic"),
    *("great-expectations", "prefect", "openlineage-python", "matplotlib"),
    *("chardet", "xlrd", "numba"),
)
WITHOUT_EFFECT = {"store", "compute", "lineage"}


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def _installed_files() -> list[Path]:
    """Every file of the package. In a checkout, only its folders have an `__init__.py`."""
    folders = [marker.parent for marker in ROOT.glob("*/__init__.py")]
    paths = [ROOT / "__init__.py", *(path for folder in folders for path in folder.rglob("*"))]
    return [
        path
        for path in paths
        if path.is_file() and path.parent.name != "__pycache__" and not path.name.startswith(".")
    ]


@cache
def versions() -> dict[str, Any]:
    """The code as this process first saw it, and the packages that it rests on."""
    hashes = {
        path.relative_to(ROOT).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest()
        for path in _installed_files()
    }

    def hash_of(start: str) -> str:
        return _digest({name: digest for name, digest in hashes.items() if name.startswith(start)})

    return {
        "lifereserve": version("lifereserve"),
        "code": hash_of(""),
        "sql": hash_of("sql/"),
        "suites": hash_of("expectations/"),
        "python": platform.python_version(),
        "packages": {name: version(name) for name in PACKAGES},
    }


def fingerprint(config: Config, hashes: Mapping[str, Mapping[str, str]]) -> str:
    """`hashes` has each input file's SHA-256, by role and name."""
    return _digest([config.model_dump(mode="json", exclude=WITHOUT_EFFECT), hashes, versions()])
