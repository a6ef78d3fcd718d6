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
from ..core.options import Caller, called_from, caller, option
from .heap import keep_freed_memory
from .progress import Progress

T = TypeVar("T")
_ONE_TASK = threading.Lock()  # a task sets the process's folder and warning filters


@dataclass(frozen=True)
class Workers:
    """`count` local processes, or those of the `scheduler` at an address. With neither, it is false."""

    count: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.count is not None and self.scheduler:
            raise EmicatError(f"give either {option('workers')} or {option('scheduler')}")
        if self.count is not None and not 1 <= self.count <= 1024:
            raise EmicatError(f"{option('workers')} takes a number from 1 to 1024")

    def __bool__(self) -> bool:
        return bool(self.count or self.scheduler)

    @contextmanager
    def pool(self) -> Iterator[Pool]:
        distributed = require("distributed", "cluster")
        with ExitStack() as stack:
            address = self.scheduler
            if not address:
                local_cluster = distributed.LocalCluster(
                    n_workers=self.count,
                    threads_per_worker=1,
                    host="127.0.0.1",
                    dashboard_address="127.0.0.1:0",
                    scheduler_kwargs={"dashboard": False},
                    memory_limit=0,
                    silence_logs=logging.CRITICAL,
                )
                address = stack.enter_context(local_cluster)
            try:
                client = stack.enter_context(distributed.Client(address, set_as_default=False))
                client.wait_for_workers(1, timeout=300)
            except (OSError, ValueError) as error:
                raise EmicatError(
                    f"{option('scheduler', self.scheduler)}: no scheduler with a worker answers ({error})"
                ) from error
            yield Pool(distributed, client)


@dataclass(frozen=True)
class Pool:
    """Workers that are ready."""

    distributed: Any
    client: Any

    def run(
        self, function: Callable[..., T], arguments: Sequence[Any], progress: Progress, tasks: int | None = None
    ) -> list[T]:
        """The results of `function(*arguments, task, task_count)` for each task, counted from 0.

        `tasks` is the number of tasks, by default two for each worker. A task whose worker dies is run again by
        another, so running it twice must do no harm.
        """
        task_count = tasks or 2 * max(1, len(self.client.nthreads()))
        call = _Call(arguments, Path.cwd(), caller())
        futures = [
            self.client.submit(_run_task, function, call, task, task_count, pure=False) for task in range(task_count)
        ]
        progress("on the workers", 0, task_count)
        issued = set()
        try:
            for done, future in enumerate(self.distributed.as_completed(futures, loop=self.client.loop), 1):
                outcome = future.result()
                for message in outcome.warnings:
                    if message not in issued:
                        issued.add(message)
                        warn(message)
                if outcome.error:
                    raise EmicatError(outcome.error)
                progress("on the workers", done, task_count)
            return [future.result().result for future in futures]
        except self.distributed.KilledWorker as error:
            raise EmicatError(
                "workers kept dying on one task, so nothing was done: are they short of memory?"
            ) from error
        except self.distributed.CancelledError as error:
            raise EmicatError("the scheduler went away, so nothing was done") from error


SERIAL = Workers()


@dataclass(frozen=True, repr=False)
class _Call:
    """Keeps Dask from taking arguments apart, and from printing them in its logs."""

    arguments: Sequence[Any]
    folder: Path  # that relative paths start from
    caller: Caller


@dataclass(frozen=True)
class _Outcome:
    result: Any
    warnings: list[str]
    error: str | None  # the message of a fault that the user can mend


def _run_task(function: Callable[..., Any], call: _Call, task: int, task_count: int) -> _Outcome:
    """On a worker: run one task as the caller's own process would."""
    keep_freed_memory()
    result = error = None
    with (
        _ONE_TASK,
        called_from(call.caller),
        chdir(call.folder if call.folder.is_dir() else "."),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always", EmicatWarning)
        try:
            result = function(*call.arguments, task, task_count)
        except EmicatError as fault:
            error = str(fault)
    messages = [str(warning.message) for warning in caught if warning.category is EmicatWarning]
    return _Outcome(result, messages, error)
