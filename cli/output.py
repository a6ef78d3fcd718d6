"""Results on standard output; progress and warnings on standard error."""

from __future__ import annotations

import json
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from ..catalog.serialise import flat, for_json, is_number, write_csv
from ..etl.progress import Progress, silent
from ..models.database import Row


def show_rows(rows: Sequence[Row], format: str) -> None:
    columns = list(dict.fromkeys(key for row in rows for key in row))
    show_table(columns, [[row.get(key) for key in columns] for row in rows], format)


def show_table(columns: Sequence[str], rows: Sequence[Sequence[Any]], format: str) -> None:
    if format == "json":
        keys = [name if name not in columns[:n] else f"{name}_{n + 1}" for n, name in enumerate(columns)]
        show_json([dict(zip(keys, row, strict=True)) for row in rows])
    elif format == "csv":
        write_csv(sys.stdout, columns, rows)
    elif not rows:
        note("no rows")
    else:
        cells = [[text(value) for value in row] for row in (columns, *rows)]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        numeric = [any(is_number(value) for value in column) for column in zip(*rows, strict=True)]
        for line in cells:
            padded = (c.rjust(w) if right else c.ljust(w) for c, w, right in zip(line, widths, numeric, strict=True))
            print("  ".join(padded).rstrip())


def show_json(value: Any) -> None:
    print(json.dumps(for_json(value), indent=2))


def text(value: Any) -> str:
    """A value on one line, with nothing in it that a terminal would obey."""
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.8g}"
    shown = f"{value:%Y-%m-%d %H:%M:%S}" if hasattr(value, "hour") and hasattr(value, "year") else flat(value)
    return re.sub(r"[\x00-\x1f\x7f-\x9f]+", " ", shown).encode(errors="replace").decode()


def note(message: str) -> None:
    print("\n".join(map(text, message.splitlines())), file=sys.stderr)


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar, if standard error is a terminal."""
    if not sys.stderr.isatty():
        yield silent
        return
    from rich import progress
    from rich.console import Console

    columns = progress.SpinnerColumn(), progress.BarColumn(), progress.TimeElapsedColumn()
    label = progress.TextColumn("{task.description}", markup=False)
    with progress.Progress(*columns, label, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=None)
        yield lambda what, done, total: bar.update(task, description=text(what), completed=done, total=total)
