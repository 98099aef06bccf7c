"""A portfolio in several files: which files belong to it, and what their folders' names say."""

import glob
import re
from fnmatch import fnmatch
from pathlib import Path
from urllib.parse import unquote

NO_DATA = ("_", ".", "~$")
"""How the names start that Spark, pyarrow and Excel give to their working files."""
NO_VALUE = "__HIVE_DEFAULT_PARTITION__"


def portfolio_files(pattern: str, folder: Path) -> tuple[dict[str, Path], list[str]]:
    """The files that `path` names, by label, and the working files that were passed over."""
    files, skipped = _matches(pattern, folder)
    if "\\" in pattern and not files:
        return _matches(pattern.replace("\\", "/"), folder)
    return files, skipped


def _matches(pattern: str, folder: Path) -> tuple[dict[str, Path], list[str]]:
    if (folder / pattern).is_file():
        return {pattern: folder / pattern}, []
    if (folder / pattern).is_dir():
        pattern = f"{glob.escape(pattern.rstrip('/'))}/**/*.[pP][aA][rR][qQ]*"
    names = sorted(glob.glob(pattern, root_dir=folder, recursive=True))  # noqa: PTH207
    names = [name for name in names if (folder / name).is_file()]
    asked = [part for part in Path(pattern).parts if part.startswith(NO_DATA)]

    def is_data(part: str) -> bool:
        return not part.startswith(NO_DATA) or "=" in part or any(fnmatch(part, a) for a in asked)

    files = {name: folder / name for name in names if all(map(is_data, Path(name).parts))}
    return files, [name for name in names if name not in files]


def folder_columns(label: str) -> dict[str, str | None]:
    """The columns that folders such as basis=main stand for, as partitioned exports make them."""
    pairs = (part.partition("=") for part in re.split(r"[/\\]", label)[:-1])
    return {
        unquote(name): None if value == NO_VALUE else unquote(value)
        for name, equals, value in pairs
        if name and equals
    }
