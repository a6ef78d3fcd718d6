"""Running tasks on Dask workers: local processes, or a cluster that shares files and the catalog with us."""

from __future__ import annotations

import logging
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, chdir, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from ..core.errors import EmicatError, EmicatWarning, require, warn
from ..core.options import Caller, called_from, caller
from .progress import Progress

T = TypeVar("T")
_ONE_TASK = threading.Lock()  # the netCDF library and Python's warning filters are not thread-safe


@dataclass(frozen=True)
class Workers:
    """`count` local processes, or those of the `scheduler` at an address. With neither, it is false."""

    count: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.count is not None and self.scheduler:
            raise EmicatError("give either --workers or --scheduler")
        if self.count is not None and not 1 <= self.count <= 1024:
            raise EmicatError("--workers takes a number from 1 to 1024")

    def __bool__(self) -> bool:
        return bool(self.count or self.scheduler)

    @contextmanager
    def pool(self) -> Iterator[Pool]:
        distributed = require("distributed", "cluster")
        with ExitStack() as stack:
            address = self.scheduler or stack.enter_context(
                distributed.LocalCluster(
                    n_workers=self.count, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0",
                    scheduler_kwargs={"dashboard": False}, memory_limit=0, silence_logs=logging.CRITICAL,
                )
            )  # fmt: skip
            try:
                client = stack.enter_context(distributed.Client(address, set_as_default=False))
                client.wait_for_workers(1, timeout=300)
            except (OSError, ValueError) as error:
                raise EmicatError(
                    f"--scheduler {self.scheduler}: no scheduler with a worker answers ({error})"
                ) from error
            yield Pool(distributed, client)


@dataclass(frozen=True)
class Pool:
    """Workers that are ready."""

    distributed: Any
    client: Any

    def run(
        self, task: Callable[..., T], arguments: Sequence[Any], progress: Progress, shares: int | None = None
    ) -> list[T]:
        """The results of `task(*arguments, share, shares)` for each share of the work, from 0.

        A share whose worker dies is run again by another, so running it twice must do no harm.
        """
        shares = shares or 2 * max(1, len(self.client.nthreads()))
        futures = [
            self.client.submit(_guarded, task, _Parcel(arguments, Path.cwd(), caller()), n, shares, pure=False)
            for n in range(shares)
        ]
        progress("on the workers", 0, shares)
        voiced = set()
        try:
            for done, future in enumerate(self.distributed.as_completed(futures, loop=self.client.loop), 1):
                _, said, error = future.result()
                for message in said:
                    if message not in voiced:
                        voiced.add(message)
                        warn(message)
                if error:
                    raise EmicatError(error)
                progress("on the workers", done, shares)
            return [future.result()[0] for future in futures]
        except self.distributed.KilledWorker as error:
            raise EmicatError(
                "workers kept dying on one task, so nothing was done: are they short of memory?"
            ) from error
        except self.distributed.CancelledError as error:
            raise EmicatError("the scheduler went away, so nothing was done") from error


SERIAL = Workers()


@dataclass(frozen=True, repr=False)
class _Parcel:
    """Keeps Dask from taking arguments apart, and from printing them in its logs."""

    arguments: Sequence[Any]
    folder: Path  # that relative paths start from
    caller: Caller


def _guarded(
    task: Callable[..., T], parcel: _Parcel, share: int, shares: int
) -> tuple[T | None, list[str], str | None]:
    """On a worker: the task's result, its warnings, and the message of any fault that the user can mend."""
    result = error = None
    with (
        _ONE_TASK,
        called_from(parcel.caller),
        chdir(parcel.folder if parcel.folder.is_dir() else "."),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always", EmicatWarning)
        try:
            result = task(*parcel.arguments, share, shares)
        except EmicatError as fault:
            error = str(fault)
    return result, [str(warning.message) for warning in caught if warning.category is EmicatWarning], error
