"""Keeping freed memory for the next strip."""

import ctypes
import sys
from contextlib import suppress

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # glibc's numbers for these settings


def keep_freed_memory() -> None:
    """glibc gives large blocks back to the system, which must then clear every page again for the next strip.

    That takes a tenth of an ingest, and a third under Dask's settings. This holds for the whole process, so it
    is for our own command and for workers, and not for a user's Python.
    """
    if sys.platform == "linux":
        with suppress(AttributeError):  # another C library
            mallopt = ctypes.CDLL(None).mallopt
            mallopt(_MMAP_THRESHOLD, 32 * 2**20)  # the most that it takes
            mallopt(_TRIM_THRESHOLD, 256 * 2**20)
