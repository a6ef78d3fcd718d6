"""Readers turn files into fields. Each module in `generic` and `inventories` lists its readers in `READERS`."""

from functools import partial

from emicat.released_paths import moved

__getattr__ = partial(moved, __name__)
