"""Saying what a command waits for. It goes to the logger `emicat`, and so by default to standard error."""

from __future__ import annotations

import logging
import math
import time
from collections.abc import Callable, Generator
from typing import Any, TypeVar

T = TypeVar("T")
PATIENCE = 2.0  # seconds


def say_waiting(what: str) -> None:
    logging.getLogger("emicat").warning("waiting for %s", what)


def watched(steps: Generator[Any, Any, T], blocker: Callable[[], str | None]) -> Generator[Any, Any, T]:
    """The `steps` of one exchange with the server, which psycopg resumes several times a second.

    If they last, `blocker` is asked, ever more rarely, whether a lock holds them up.
    """
    start = time.monotonic()
    patience = PATIENCE
    try:
        request = next(steps)
        while True:
            answer = yield request
            if time.monotonic() - start > patience:
                patience *= 2
                if what := blocker():
                    say_waiting(what)
                    patience = math.inf
            request = steps.send(answer)
    except StopIteration as end:
        return end.value
