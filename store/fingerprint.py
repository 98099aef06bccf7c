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
CODE = (
    *("actuarial", "data", "flows", "readers", "report", "second_opinion"),
    *("store", "studies", "tasks", "valuation"),
)
PACKAGES = (
    *("duckdb", "numpy", "scipy", "pandas", "pyarrow", "python-calamine", "pydantic"),
    *("great-expectations", "prefect", "openlineage-python", "matplotlib"),
    *("chardet", "chardetng-py", "xlrd"),
)
WITHOUT_EFFECT = {"store", "compute", "lineage"}


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def _hash_of(*folders: str) -> str:
    files = (path for folder in folders for path in (ROOT / folder).rglob("*"))
    return _digest(
        {
            path.relative_to(ROOT).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest()
            for path in files
            if path.suffix in (".py", ".sql", ".json", ".toml", ".html")
        }
    )


@cache
def versions() -> dict[str, Any]:
    """The code as this process first saw it, and the packages that it rests on."""
    return {
        "lifereserve": version("lifereserve"),
        "code": _hash_of(*CODE),
        "sql": _hash_of("sql"),
        "suites": _hash_of("expectations"),
        "python": platform.python_version(),
        "packages": {name: version(name) for name in PACKAGES},
    }


def fingerprint(config: Config, hashes: Mapping[str, Mapping[str, str]]) -> str:
    """`hashes` has each input file's SHA-256, by role and name."""
    return _digest([config.model_dump(mode="json", exclude=WITHOUT_EFFECT), hashes, versions()])
