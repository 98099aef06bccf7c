"""Compiling with Numba, and keeping the machine code for the next run.

The code is kept in the first of these that can be written to: `NUMBA_CACHE_DIR`, the installation,
and the user's cache folder. If there is none, every process compiles it anew.
"""

import hashlib
import logging
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching

F = TypeVar("F", bound=Callable[..., Any])
# Without `fastmath`, sums are taken in the order in which they are written.
_jit: dict[str, Any] = {"nogil": True, "error_model": "numpy"}


@cache
def _hash_of_folder() -> bytes:
    sources = sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).digest()


class _WholeFolder:
    """Numba alone would keep a function after a change to one that it calls in another file."""

    def get_source_stamp(self) -> bytes:
        return _hash_of_folder()

    def get_disambiguator(self) -> str:
        """Part of the files' names. Another release's files could not even be opened, if they
        name a class that this one lacks.
        """
        return _hash_of_folder().hex()[:16]


class _Named(_WholeFolder, caching.UserProvidedCacheLocator): ...


class _Installation(_WholeFolder, caching.InTreeCacheLocator): ...


class _UsersCache(_WholeFolder, caching.UserWideCacheLocator): ...


def compiled(function: F) -> F:
    """Compile a function that only other compiled functions call."""
    return cast(F, numba.njit(function, **_jit))


def compiled_and_kept(function: F) -> F:
    """Compile a function that Python calls, with all that it calls in turn."""
    settings: Any = numba.config
    usual = settings.CACHE_LOCATOR_CLASSES
    places = _Named, _Installation, _UsersCache
    settings.CACHE_LOCATOR_CLASSES = ",".join(f"{__name__}.{place.__name__}" for place in places)
    try:
        return cast(F, numba.njit(function, cache=True, **_jit))
    except RuntimeError:
        logging.getLogger("lifereserve").info(
            "The compiled projection cannot be kept, which costs each run some seconds; "
            "set NUMBA_CACHE_DIR to a folder that can be written to"
        )
        return compiled(function)
    finally:
        settings.CACHE_LOCATOR_CLASSES = usual
