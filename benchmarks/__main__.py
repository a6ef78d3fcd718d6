"""Generates synthetic data, runs emicat beside each peer, checks that they agree, and prints Markdown tables."""

import argparse
import os
import platform
import tempfile
from pathlib import Path

from . import countries, crowd, exports, growth, ingest, mesh, queries, scale, serve, speed, verify
from .measure import Bench

PARTS = {
    "speed": speed.run,
    "ingest": ingest.run,
    "exports": exports.run,
    "queries": queries.run,
    "verify": verify.run,
    "growth": growth.run,
    "scale": scale.run,
    "crowd": crowd.run,
    "countries": countries.run,
    "mesh": mesh.run,
    "serve": serve.run,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="|".join(PARTS), help="default: all")
    parser.add_argument("--repeats", type=int, default=3, help="runs of each whole command; the median counts")
    parser.add_argument(
        "--release", metavar="EMICAT", help="the command of release 0.1.0, for `countries`, `queries` and `verify`"
    )
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="keep the workloads here, and reuse those there")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part {min(unknown)}")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    with tempfile.TemporaryDirectory(prefix="emicat-workloads-") as scratch:
        files = Path(arguments.keep or scratch).resolve()
        files.mkdir(parents=True, exist_ok=True)
        for part in arguments.parts or PARTS:
            with tempfile.TemporaryDirectory(prefix="emicat-benchmark-") as folder:
                bench = Bench(Path(folder), arguments.repeats, files, arguments.release)
                try:
                    PARTS[part](bench)
                finally:
                    bench.stop()


main()
