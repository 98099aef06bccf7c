"""Settings for a process that is ours alone. A program that imports lifereserve keeps its own."""

import ctypes
import gc
import sys

MALLOC = {"M_TRIM_THRESHOLD": (-1, 256), "M_TOP_PAD": (-2, 64), "M_MMAP_THRESHOLD": (-3, 32)}
"""The GNU C library's number for each option, and its value in megabytes."""


def tune() -> None:
    # The imports and the second opinion make millions of objects, and hardly any garbage.
    gc.set_threshold(200_000)
    # Otherwise each batch's grids go back to the system, which must clear them for the next.
    if sys.platform == "linux" and (option := getattr(ctypes.CDLL(None), "mallopt", None)):
        for number, megabytes in MALLOC.values():
            option(number, megabytes * 2**20)
