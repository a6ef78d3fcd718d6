"""Results on standard output; progress and warnings on standard error."""

from __future__ import annotations

import json
import sys
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from ..catalog.serialise import for_json, write_csv, write_json
from ..etl.progress import Progress
from ..models.database import Row
from .tables import print_fact, print_table, text

__all__ = ["note", "print_fact", "progress_bar", "show_json", "show_rows", "show_table", "text"]

_QUIET_SECONDS = 5  # before the first line of progress
_SECONDS_BETWEEN_LINES = 10


def show_rows(rows: Sequence[Row], format: str) -> None:
    columns = list(dict.fromkeys(key for row in rows for key in row))
    show_table(columns, [[row.get(key) for key in columns] for row in rows], format)


def show_table(
    columns: Sequence[str],
    rows: Iterable[Sequence[Any]],
    format: str,
    region_names: Mapping[str, str] | None = None,
) -> None:
    """`rows` are gone through more than once, and never held whole. A terminal gets `region_names` beside the codes."""
    if format == "json" and not columns:
        show_json([{} for _ in rows])
    elif format == "json":
        keys = [name if name not in columns[:n] else f"{name}_{n + 1}" for n, name in enumerate(columns)]
        write_json(sys.stdout, keys, rows)
    elif format == "csv":
        write_csv(sys.stdout, columns, rows)
    elif not columns or next(iter(rows), None) is None:
        note("no rows")
    else:
        print_table(columns, rows, region_names or {})


def show_json(value: Any) -> None:
    print(json.dumps(for_json(value), indent=2))


def note(message: str) -> None:
    print("\n".join(map(text, message.splitlines())), file=sys.stderr)


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar if standard error is a terminal, and otherwise a line now and then."""
    if not sys.stderr.isatty():
        yield _progress_lines()
        return
    from rich import progress
    from rich.console import Console

    columns = progress.SpinnerColumn(), progress.BarColumn(), progress.TimeElapsedColumn()
    label = progress.TextColumn("{task.description}", markup=False)
    with progress.Progress(*columns, label, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=None)
        yield lambda what, done, total: bar.update(task, description=text(what), completed=done, total=total)


def _progress_lines() -> Progress:
    due = time.monotonic() + _QUIET_SECONDS

    def report(what: str, done: int, total: int | None) -> None:
        nonlocal due
        if time.monotonic() < due:
            return
        due = time.monotonic() + _SECONDS_BETWEEN_LINES
        count = f"{done} of {total}" if total else done
        note(f"progress: {what} ({count} done)")

    return report
