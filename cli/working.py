"""Progress for a job that cannot count its steps."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from .output import note, progress_bar

_SECONDS_BETWEEN_LINES = 10.0


@contextmanager
def working(what: str) -> Iterator[None]:
    """A running clock if standard error is a terminal, and otherwise a line now and then."""
    if sys.stderr.isatty():
        with progress_bar() as progress:
            progress(what, 0, None)
            yield
        return
    start, finished = time.monotonic(), threading.Event()

    def report() -> None:
        while not finished.wait(_SECONDS_BETWEEN_LINES):
            note(f"progress: {what} ({time.monotonic() - start:.0f} s so far)")

    reporter = threading.Thread(target=report, daemon=True)
    reporter.start()
    try:
        yield
    finally:
        finished.set()
        reporter.join()
