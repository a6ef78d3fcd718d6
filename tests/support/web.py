"""A running `emicat serve` on a small synthetic catalog, and a client for it."""

import json
import threading
from contextlib import closing, contextmanager
from dataclasses import dataclass
from http.client import HTTPConnection
from urllib.parse import urlencode

import numpy as np

from emicat.catalog.web.server import Server
from emicat.core.field import Field
from emicat.core.grid import Grid
from emicat.core.period import Period

from .data import box_area, store, write_netcdf

GRID = Grid.regular(-180, -90, 2, 2, 180, 90)
BRAZIL, CHINA, ALPS = (-52, -12), (104, 30), (8, 46)  # south-west corners; the first two cells lie in one country
CELL_IN_BRAZIL = box_area(-52, -12, -50, -10)
YEAR = 365 * 86400
HOSTILE = "=<img src=x onerror=alert(1)>'; --"


def cells(**kg):
    values = np.zeros(GRID.shape)
    for name, amount in kg.items():
        lon, lat = {"brazil": BRAZIL, "china": CHINA, "alps": ALPS}[name]
        values[(lat + 90) // 2, (lon + 180) // 2] = amount
    return values


def fill(catalog, folder):
    """alpha has two sectors and years, beta has months and another basis, and half is made from a file."""
    alpha = [
        Field(GRID, cells(**kg), "NOx", "NO2", Period.year(year), sector)
        for year, sector, kg in [
            (2000, "energy", {"brazil": 1000, "china": 5000}),
            (2001, "energy", {"brazil": 2000, "china": 6000, "alps": 900}),
            (2000, "transport", {"brazil": 100}),
            (2001, "transport", {"brazil": 300}),
        ]
    ]
    store(catalog.database, "alpha@1", alpha, synthetic=True)
    beta = [Field(GRID, cells(brazil=10 * n), "NOx", "N", Period.month(2001, n), "energy") for n in range(1, 13)]
    fuel = Field(GRID, cells(china=1), "coal", "coal", Period.year(2005), kind="activity", unit="t")
    store(catalog.database, "activity@1", [fuel], synthetic=True)
    store(catalog.database, "beta@1", beta, synthetic=True)
    odd = Field(GRID, cells(china=7), "CO", "CO", Period.year(1990), HOSTILE)
    store(catalog.database, "odd@1", [odd], synthetic=True, title=HOSTILE, citation=HOSTILE)
    catalog.retract("odd@1", HOSTILE)
    file = write_netcdf(
        folder / "so2.nc", {"SO2": (cells(china=800), {"units": "kg yr-1"})}, attributes={"synthetic": "true"}
    )
    catalog.ingest(file, dataset="whole", version="1", year=2005)
    catalog.derive({"dataset": "half", "version": "1", "from": "whole", "step": [{"op": "scale", "factor": 0.5}]})
    return file


@dataclass
class Client:
    port: int

    @property
    def url(self):
        return f"http://127.0.0.1:{self.port}/"

    def request(self, path, method="GET", headers=None, **query):
        """The response, with its content as `body`."""
        with closing(HTTPConnection("127.0.0.1", self.port, timeout=60)) as connection:
            connection.request(method, f"{path}?{urlencode(query, doseq=True)}", headers=headers or {})
            response = connection.getresponse()
            response.body = response.read()
        return response

    def get(self, name, **query):
        response = self.request(f"/api/{name}", **query)
        assert response.status == 200, response.body
        return json.loads(response.body)

    def error(self, name, status=400, **query):
        response = self.request(f"/api/{name}", **query)
        assert response.status == status, response.body
        return json.loads(response.body)["error"]


@contextmanager
def serving(database, **options):
    server = Server(database, **options)
    thread = threading.Thread(target=server.run)
    thread.start()
    try:
        yield Client(server.port)
    finally:
        server.stop()
        thread.join()
