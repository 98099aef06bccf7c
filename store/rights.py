"""Who may use a store. Its folder says so, and all that is written there takes after it."""

import os
import stat
import sys
from contextlib import suppress
from pathlib import Path

OWNER_ALONE = 0o700


def inherit(path: Path) -> None:
    """Give a file or folder the rights and the group of the folder that it lies in.

    What belongs to another user stays as it is, as does all on a disk that keeps no rights.
    """
    if sys.platform == "win32" or path.is_symlink():  # Windows passes rights on by itself
        return
    above = path.parent.stat()
    owner = above.st_uid if os.geteuid() == 0 else -1  # or root would lock the owner out
    with suppress(OSError):
        os.chown(path, owner, above.st_gid)
    with suppress(OSError):
        path.chmod(stat.S_IMODE(above.st_mode) & (0o7777 if path.is_dir() else 0o666))


def make_folder(path: Path) -> Path:
    """Create a folder and any that are missing above it, and have them `inherit`."""
    if not path.parent.exists():
        make_folder(path.parent)
    path.mkdir(exist_ok=True)
    inherit(path)
    return path
