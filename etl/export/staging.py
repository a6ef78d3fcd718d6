"""Writing output so that it appears whole or not at all."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from ...core.errors import EmicatError
from ...core.options import option
from ..scratch import scratch_folder


@dataclass(frozen=True)
class Stage:
    """Write to `path`, and perhaps beside it; `deliver` then moves it all to where `target` is."""

    target: Path
    path: Path
    overwrite: bool

    @property
    def scratch(self) -> Path:
        """A folder for working files, which are not delivered."""
        return self.path.parent.parent

    def clear(self) -> None:
        shutil.rmtree(self.path.parent)
        self.path.parent.mkdir()

    def written(self) -> list[Path]:
        return sorted(self.path.parent.iterdir())

    def deliver(self) -> list[Path]:
        moves = {made: self.target.with_name(made.name) for made in self.written()}
        for made, final in moves.items():
            _refuse_existing(final, self.overwrite)
            # Only what an export writes anew is replaced, so a mistyped name cannot wipe a folder.
            if final.is_dir() and not (made.is_dir() and _holds_only_output(final, made)):
                raise EmicatError(f"{final} is a folder with other things in it: name a new file or folder")
        for made, final in moves.items():
            if made.is_dir() and final.exists():
                final.rename(self.scratch / f"old-{final.name}")
            made.replace(final)
        return list(moves.values())


@contextmanager
def staged(target: Path, overwrite: bool) -> Iterator[Stage]:
    """A scratch folder beside `target`, which is gone when the context ends, however it ends."""
    target = Path(os.path.abspath(target.expanduser()))  # noqa: PTH100 (a link is replaced, not followed)
    if not target.parent.is_dir():
        raise EmicatError(f"{target}: the folder {target.parent} does not exist")
    _refuse_existing(target, overwrite)
    with writing(target), scratch_folder(target.parent) as scratch:
        (scratch / "new").mkdir()
        yield Stage(target, scratch / "new" / target.name, overwrite)


@contextmanager
def writing(target: Path) -> Iterator[None]:
    """Name `target` in any failure to write."""
    try:
        yield
    except OSError as error:
        raise EmicatError(f"{target}: it cannot be written: {error.strerror or error}") from error
    except RuntimeError as error:
        if not str(error).startswith("NetCDF:"):  # how that library reports a failed write
            raise
        raise EmicatError(f"{target}: it cannot be written; is the disk full? ({error})") from error


def _refuse_existing(path: Path, overwrite: bool) -> None:
    if overwrite or not os.path.lexists(path):
        return
    is_empty_folder = path.is_dir() and not any(path.iterdir())
    if not is_empty_folder:
        raise EmicatError(f"{path} exists: give {option('overwrite', True)} to replace it")


def _holds_only_output(old: Path, new: Path) -> bool:
    """Whether the folder `old` is a Zarr store, or has only files that `new` has too."""
    names = {path.name for path in old.iterdir()}
    return "zarr.json" in names or names <= {path.name for path in new.iterdir()}
