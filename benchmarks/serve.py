"""`emicat serve` on a global 0.1 degree grid: a first map, a country's series, and 20 clients during an ingest."""

import json
import os
import random
import re
import statistics
import subprocess
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from http.client import HTTPConnection, HTTPException
from urllib.parse import urlencode

from .measure import Bench, agree, table, timed
from .workloads import monthly_flux

CLIENTS, SECONDS = 20, 20
COUNTRIES = ("BRA", "CHN", "DEU", "IND", "LUX", "RUS", "USA")


class Client:
    def __init__(self, port: int) -> None:
        self.connection = HTTPConnection("127.0.0.1", port, timeout=60)

    def close(self) -> None:
        self.connection.close()

    def get(self, name: str, **query: object) -> bytes:
        self.connection.request("GET", f"/api/{name}?{urlencode(query)}")
        response = self.connection.getresponse()
        body = response.read()
        if response.status != 200:
            raise HTTPException(f"{name}: {response.status} {body!r}")
        return body

    def map(self, period: str, window: str = "-180,-90,180,90") -> None:
        """The legend and the picture, as the page asks for them."""
        self.get("map", ref="shown", start=period, end=period)
        self.get("map.png", ref="shown", start=period, end=period, window=window, width=720, height=360)

    def series(self, country: str) -> list[float]:
        rows = json.loads(self.get("totals", ref="shown", region=country, by="month"))["rows"]
        return [row["value"] for row in rows]


def run(bench: Bench) -> None:
    bench.fresh()
    kg = monthly_flux(bench.folder / "shown.nc")
    monthly_flux(bench.folder / "more.nc", months=4, seed=1)
    bench.emicat("ingest", "shown.nc", "--dataset", "shown")

    first_maps = []
    for _ in range(bench.repeats):
        with _serving(bench) as port, closing(Client(port)) as client:
            client.get("versions")  # the page starts with this too
            first_maps.append(_seconds_for_map(client, "2001-01"))
    with _serving(bench) as port, closing(Client(port)) as client:
        agree("the world's total", abs(sum(client.series("world")) / kg - 1), 1e-6)
        year = _seconds_for_map(client, "2001")
        moved, _ = timed(lambda: client.map("2001", "-30,20,60,65"), 10)
        series, _ = timed(lambda: client.series("CHN"), 10)
        expected = {country: client.series(country) for country in COUNTRIES}
        times, errors, ingests = _under_load(bench, port, expected)
    table(
        ["`emicat serve`, on 12 monthly fields of 0.1 degree", "Result", "Target"],
        ["First map of one field, from a new server", f"{statistics.median(first_maps):.2f} s", "1 s"],
        ["First map of all 12 fields", f"{year:.2f} s", ""],
        ["That map, panned or zoomed", f"{moved:.2f} s", ""],
        ["A country's series", f"{series:.3f} s", "0.3 s"],
        [f"{CLIENTS} clients for {SECONDS} s, with ingests running ({ingests} in all): actions", f"{len(times):,}", ""],
        ["Their median and longest time", f"{statistics.median(times):.2f} s, {max(times):.1f} s", ""],
        ["Their errors and wrong answers", len(errors), 0],
    )
    if errors:
        raise SystemExit(f"the first error: {errors[0]}")


def _seconds_for_map(client: Client, period: str) -> float:
    start = time.perf_counter()
    client.map(period)
    return time.perf_counter() - start


@contextmanager
def _serving(bench: Bench) -> Iterator[int]:
    """Gives the port, once the server answers."""
    environment = os.environ | {"EMICAT_HOME": str(bench.home), "EMICAT_DATABASE_URL": ""}
    command = [bench.command, "serve", "--port", "0"]
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout
            [port] = re.findall(r":(\d+)/", process.stdout.readline())
            yield int(port)
        finally:
            process.terminate()


def _under_load(bench: Bench, port: int, expected: dict[str, list[float]]) -> tuple[list[float], list[str], int]:
    """The time of each action, the errors, and how many ingests ran meanwhile. No client pauses."""
    end = time.monotonic() + SECONDS
    times, errors = [], []

    def browse(seed: int) -> None:
        chance = random.Random(seed)
        with closing(Client(port)) as client:
            while time.monotonic() < end:
                start = time.perf_counter()
                try:
                    _act(client, chance, expected)
                except (HTTPException, OSError) as error:
                    errors.append(repr(error))
                    client.close()
                times.append(time.perf_counter() - start)

    with ThreadPoolExecutor(CLIENTS) as threads:
        clients = [threads.submit(browse, seed) for seed in range(CLIENTS)]
        ingests = 0
        while not all(client.done() for client in clients):
            ingests += 1
            bench.emicat("ingest", "more.nc", "--dataset", f"more-{ingests}")
        for client in clients:
            client.result()
    return times, errors, ingests


def _act(client: Client, chance: random.Random, expected: dict[str, list[float]]) -> None:
    month, country = f"2001-{chance.randint(1, 6):02}", chance.choice(COUNTRIES)
    west, south = chance.uniform(-180, 140), chance.uniform(-80, 60)
    box = f"{west},{south},{west + 40},{south + 20}"
    action = chance.choice(["map", "value", "series", "box", "versions", "lineage"])
    if action == "map":
        client.map(month, box)
    elif action == "value":
        client.get("value", ref="shown", start=month, end=month, lon=west, lat=south)
    elif action == "series":
        if client.series(country) != expected[country]:
            raise HTTPException(f"the series of {country} has changed")
    elif action == "box":
        client.get("totals", ref="shown", start=month, end=month, bbox=box)
    elif action == "versions":
        client.get("versions")
    else:
        client.get("lineage", ref="shown")
