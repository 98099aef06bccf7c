"""Compiling with Numba, and keeping the machine code for the next run.

The code is kept in the first of these that can be written to: `NUMBA_CACHE_DIR`, the installation,
and the user's cache folder. If there is none, every process compiles it anew.
"""

import logging
import pickle
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, serialize
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])
# Without `fastmath`, sums are taken in the order in which they are written.
_jit: dict[str, Any] = {"nogil": True, "error_model": "numpy"}


@cache
def _hash_of_sources() -> bytes:
    """Numba alone would keep a function after a change to one that it calls in another file."""
    folder = Path(__file__).parent
    sources = sorted([*folder.glob("*.py"), *folder.parent.glob("*.py")])
    return sha256(b"".join(path.read_bytes() for path in sources)).digest()


@dataclass
class _SealedFiles:
    """In place of Numba's own files, whose machine code it would run even if that were damaged.

    Each file begins with a hash of its code and of all that the code was compiled from and for.
    A file that does not match counts as missing, so there is no index, and no need of a lock.
    """

    folder: Path
    function: str

    def load(self, key: object) -> Any:
        path, origin = self._place(key)
        with suppress(OSError):
            content = path.read_bytes()
            seal, code = content[:32], content[32:]
            if seal == sha256(origin + code).digest():
                return pickle.loads(code)
        return None

    def save(self, key: object, result: Any) -> None:
        path, origin = self._place(key)
        code = serialize.dumps(result)  # type: ignore[no-untyped-call]
        with suppress(OSError):  # which costs the next run only time
            path.write_bytes(sha256(origin + code).digest() + code)

    def _place(self, key: object) -> tuple[Path, bytes]:
        """Numba's key has the types of the arguments, and the processor."""
        origin = sha256(repr((_hash_of_sources(), numba.__version__, key)).encode()).digest()
        return self.folder / f"{self.function}.{origin.hex()[:16]}.nbc", origin


class _Cache(caching.FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)  # type: ignore[no-untyped-call]
        self._cache_file: Any = _SealedFiles(Path(self.cache_path), self._impl.filename_base)


def compiled(function: F) -> F:
    """Compile a function that only other compiled functions call."""
    return cast(F, numba.njit(function, **_jit))


def inlined(function: F) -> F:
    """Let compiled functions call a plain one, at no cost for the arrays that they hand to it."""
    register_jitable(forceinline=True, **_jit)(function)
    return function


def compiled_and_kept(function: F) -> F:
    """Compile a function that Python calls, with all that it calls in turn."""
    dispatcher: Any = compiled(function)
    try:
        dispatcher._cache = _Cache(function)
    except RuntimeError:
        logging.getLogger("lifereserve").info(
            "The compiled projection cannot be kept, which costs each run some seconds; "
            "set NUMBA_CACHE_DIR to a folder that can be written to"
        )
    return cast(F, dispatcher)
