import json

import numpy as np
import pytest

from support.cli import Cli
from support.data import write_netcdf

RECIPE = 'dataset = "b"\nversion = "1"\nfrom = "a"\n[[step]]\nop = "scale"\nfactor = 1.5\n'
SQUARE = {"type": "Polygon", "coordinates": [[[0, 40], [9, 40], [9, 50], [0, 50], [0, 40]]]}


@pytest.fixture(scope="session")
def history(new_database, tmp_path_factory):
    """A catalog with a past: a@0 (retracted), a@1, b@1 = 1.5 a@1, a region set, and an export of b@1."""
    cli, folder = Cli(new_database()), tmp_path_factory.mktemp("history")
    cells = np.arange(1.0, 90 * 180 + 1).reshape(90, 180)
    for label, scale in (("0", 7), ("1", 1)):
        path = write_netcdf(folder / f"CO_2000_v{label}.nc", {"CO": (cells * scale, {"units": "kg"})})
        cli("ingest", path, "--dataset", "a", "--version", label, "--citation", "Us")
    cli("retract", "a@0", "--reason", "seven times too high")
    (folder / "b.toml").write_text(RECIPE)
    cli("derive", folder / "b.toml")
    (folder / "square.geojson").write_text(json.dumps(SQUARE))
    cli("regions", "add", folder / "square.geojson")
    cli("export", "b", "-o", folder / "b.nc", "--grid", "10x10")
    return cli.url, folder


@pytest.fixture
def url(history, new_database, drop_database):
    yield (url := new_database(history[0]))
    drop_database(url)


@pytest.fixture
def files(history):
    return history[1]
