"""Timing commands and queries on a catalog of their own."""

import json
import os
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import psutil
import psycopg

from .workloads import Workload, made_once

EMICAT = str(Path(sys.executable).with_name("emicat"))

# A child's peak memory starts from its parent's, so commands are started from this small process.
_METER = """
import resource, subprocess, sys, time
start = time.perf_counter()
code = subprocess.call(sys.argv[1:])
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - start, used.ru_maxrss / 1024, used.ru_utime + used.ru_stime, file=sys.stderr)
sys.exit(code)
"""


class Run(NamedTuple):
    seconds: float
    mebibytes: float
    out: str
    processor_seconds: float  # of the command, without the server's
    machine_seconds: float  # the processor time of all that ran meanwhile

    def __str__(self) -> str:
        return f"{self.seconds:.3g} s, {self.mebibytes:.0f} MiB"

    @property
    def rows(self) -> list[dict[str, Any]]:
        return json.loads(self.out)


@dataclass
class Bench:
    folder: Path
    repeats: int
    files: Path  # for workloads that several parts, or several runs, share
    release: str | None = None  # the emicat command of an earlier release, to compare with
    command: str = EMICAT

    @property
    def home(self) -> Path:
        return self.folder / "home"

    def workload(self, make: Callable[..., float], *arguments: object) -> Workload:
        return made_once(self.files, make, *arguments)

    def run(self, *command: object, **environment: str) -> Run:
        environment = os.environ | {"EMICAT_HOME": str(self.home), "EMICAT_DATABASE_URL": ""} | environment
        environment["PYTHONDONTWRITEBYTECODE"] = ""  # an installed program is compiled once
        words = [sys.executable, "-S", "-c", _METER, *map(str, command)]
        busy = _busy_seconds()
        done = subprocess.run(words, env=environment, cwd=self.folder, capture_output=True, text=True, check=False)
        if done.returncode:
            raise SystemExit(f"{command} failed:\n{done.stderr}")
        seconds, mebibytes, processor_seconds = map(float, done.stderr.split()[-3:])
        return Run(seconds, mebibytes, done.stdout, processor_seconds, _busy_seconds() - busy)

    def emicat(self, *arguments: object) -> Run:
        return self.run(self.command, *arguments, "--format", "json")

    def median(self, once: Callable[[], Run], repeats: int | None = None) -> Run:
        return self.in_turn(once, repeats=repeats)[0]

    def in_turn(self, *jobs: Callable[[], Run], repeats: int | None = None) -> list[Run]:
        """Each job's median run. They take turns, so that a change in the machine's speed weighs on all alike."""
        rounds = [[job() for job in jobs] for _ in range(repeats or self.repeats)]
        return [sorted(runs)[len(runs) // 2] for runs in zip(*rounds, strict=True)]

    @contextmanager
    def of_release(self) -> Iterator["Bench"]:
        """The earlier release, with a catalog of its own."""
        assert self.release
        earlier = replace(self, folder=self.folder / "release", command=self.release)
        earlier.folder.mkdir(exist_ok=True)
        try:
            yield earlier
        finally:
            earlier.stop()

    @property
    def url(self) -> str:
        return self.run(self.command, "db", "url").out.strip()

    def connect(self) -> psycopg.Connection[Any]:
        return psycopg.connect(self.url, autocommit=True, prepare_threshold=None)

    def fresh(self) -> None:
        """A running, empty catalog, with nothing cached."""
        self.stop()
        shutil.rmtree(self.home, ignore_errors=True)
        self.run(self.command, "db", "start")

    def stop(self) -> None:
        self.run(self.command, "db", "stop")


def _busy_seconds() -> float:
    times = psutil.cpu_times()
    return times.user + times.nice + times.system


def timed(call: Callable[[], Any], repeats: int) -> tuple[float, Any]:
    """The median time of `call` after one run to warm up, and its result."""
    return timed_in_turn([call], repeats)[0]


def timed_in_turn(calls: Sequence[Callable[[], Any]], repeats: int) -> list[tuple[float, Any]]:
    """`timed` for each, as `Bench.in_turn` runs commands."""
    results, times = [call() for call in calls], [[] for _ in calls]
    for _ in range(repeats):
        for call, own in zip(calls, times, strict=True):
            start = time.perf_counter()
            call()
            own.append(time.perf_counter() - start)
    return list(zip(map(statistics.median, times), results, strict=True))


def agree(what: str, difference: float, tolerance: float) -> str:
    """Stop unless two answers agree. Returns how closely they do."""
    if not difference <= tolerance:
        raise SystemExit(f"{what}: the answers differ by {difference:.2g}, more than {tolerance:g}")
    return f"{difference:.0e}"


def table(*rows: Sequence[object]) -> None:
    lines = [rows[0], ["---"] * len(rows[0]), *rows[1:]]
    print("\n" + "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines), flush=True)
