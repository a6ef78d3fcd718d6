import csv
import hashlib
import io
import json
import shlex
from concurrent.futures import ThreadPoolExecutor

import netCDF4
import numpy as np
import psycopg
import pytest
from PIL import Image

from emicat.catalog.web import limits

from support.cli import Cli
from support.data import counts
from support.web import CELL_IN_BRAZIL, HOSTILE, YEAR

NO2_PER_N = 46.0055 / 14.007
IN_BRAZIL = {"lon": -51, "lat": -11}
IN_2001 = {"start": "2001", "end": "2001"}


def test_versions_and_what_they_hold(client):
    emitted = {row["dataset"]: "".join(row["emitted"]) for row in client.get("versions")["rows"]}
    assert emitted == {"activity": "", "alpha": "NOx", "beta": "NOx", "half": "SO2", "odd": "CO", "whole": "SO2"}
    alpha = client.get("version", ref="ALPHA")
    sectors = ["energy", "transport"]
    held = {"species": "NOx", "sectors": sectors, "categories": sectors, "years": [2000, 2001], "step": "year"}
    assert alpha["contents"] == [held] and list(alpha["cautions"]) == ["SYNTHETIC"]
    assert client.get("version", ref="beta")["contents"][0]["step"] == "month"
    assert HOSTILE in client.get("version", ref="odd@1")["cautions"]["RETRACTED"]


def test_totals_of_a_country_and_of_a_box(client):
    rows = client.get("totals", ref="alpha", region="Brazil")["rows"]
    assert [(row["year"], row["value"], row["low"], row["high"]) for row in rows] == [
        (2000, 1100, 1100, 1100),
        (2001, 2300, 2300, 2300),
    ]
    [half] = client.get("totals", ref="alpha", bbox="-51,-20,-40,0", **IN_2001)["rows"]
    assert (half["value"], half["low"], half["high"]) == pytest.approx((1150, 0, 2300))


def test_inventories_side_by_side_come_in_one_basis_with_the_catalogs_warnings(client):
    answer = client.get("totals", ref=["alpha", "beta"], region="BRA", **IN_2001)
    assert [row["value"] for row in answer["rows"]] == pytest.approx([2300, 780 * NO2_PER_N], rel=1e-4)
    assert any("beta@1 lacks transport" in message for message in answer["warnings"])


@pytest.mark.parametrize(
    "query",
    [
        {"ref": "alpha"},
        {"ref": "alpha", "region": "Switzerland", "by": "sector", "species": "nox"},
        {"ref": "alpha", "regions": "countries", **IN_2001},
        {"ref": "alpha", "bbox": "-51,-20,9,47", "start": "2000-11-15", "end": "2001-02", "by": "month"},
        {"ref": "alpha", "bbox": "105,-20,-51,47", "category": "transport"},
        {"ref": ["alpha", "beta"], "region": "BRA", "by": "category"},
        {"ref": "beta", "start": "2001-02-27", "end": "2001-03-02", "by": "day"},
        {"ref": "odd@1", "sector": HOSTILE},
    ],
    ids=str,
)
def test_the_command_and_the_sql_that_are_shown_give_the_same_numbers(site, query):
    answer = site.client.get("totals", **query)
    program, *words = shlex.split(answer["command"])
    result = Cli(site.url)(*words, "--format", "json")
    assert program == "emicat" and json.loads(result.out) == answer["rows"]
    assert [line.removeprefix("warning: ") for line in result.err.splitlines()] == answer["warnings"]

    with psycopg.connect(site.url, row_factory=psycopg.rows.dict_row) as connection:
        from_sql = connection.execute(answer["sql"]).fetchall()
    keys = ["dataset", "region", "species", "basis", "year", query.get("by", "version")]
    amounts = {tuple(row[key] for key in keys): (row["kg"], row["low"], row["high"]) for row in from_sql}
    assert len(amounts) == len(answer["rows"]) and any(row["value"] for row in answer["rows"])
    for row in answer["rows"]:
        assert amounts[tuple(row[key] for key in keys)] == pytest.approx((row["value"], row["low"], row["high"]))


def test_the_other_statements_run(site, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    answers = [site.client.get(name) for name in ("versions", "region-sets")]
    answers += [site.client.get(name, ref="half", base="whole") for name in ("map", "diff")]
    answers += [site.client.get("lineage", ref="half")]
    read_only = Cli(psycopg.conninfo.make_conninfo(site.url, options="-c default_transaction_read_only=on"))
    for answer in answers:
        read_only(*shlex.split(answer["command"])[1:])
        for statement in answer["sql"].split(";"):
            assert len(site.catalog.sql(statement))


def test_the_value_at_a_point_is_a_flux(client):
    def flux(**query):
        return client.get("value", **IN_BRAZIL, **query)["value"] * CELL_IN_BRAZIL

    assert flux(ref="alpha", **IN_2001) == pytest.approx(2300 / YEAR, rel=1e-6)
    assert flux(ref="alpha", category="transport", **IN_2001) == pytest.approx(300 / YEAR, rel=1e-6)
    assert flux(ref="beta", start="2001-02", end="2001-02") == pytest.approx(20 / (28 * 86400), rel=1e-6)
    assert flux(ref="beta", base="alpha") == pytest.approx((780 * NO2_PER_N - 2300) / YEAR, rel=1e-3)


def test_the_picture_has_each_source_in_its_place_and_in_the_legends_colour(client):
    query = {"ref": "alpha", **IN_2001}
    pixels = np.asarray(Image.open(io.BytesIO(client.request("/api/map.png", width=180, height=90, **query).body)))
    coloured = np.argwhere((pixels != 255).any(axis=2)).tolist()
    assert coloured == [[21, 94], [29, 142], [50, 64]]  # the Alps, China and Brazil, from the north-west

    legend = client.get("map", **query)["legend"]
    values, positions = np.transpose(legend["ticks"])
    position = np.interp(np.log(2300 / YEAR / CELL_IN_BRAZIL), np.log(values), positions)
    colour = legend["colours"][round(position * (len(legend["colours"]) - 1))]
    assert pixels[50, 64, :3].tolist() == pytest.approx(list(bytes.fromhex(colour[1:])), abs=6)


def test_a_map_keeps_its_warnings_when_it_comes_from_memory(client):
    first, second = (client.get("map", ref="alpha", start="2001", end="2003")["warnings"] for _ in range(2))
    assert first and first == second


def test_a_grid_too_fine_to_keep_is_merged_and_says_so(client, monkeypatch):
    monkeypatch.setattr(limits, "MAP_CELLS", 90 * 180 // 4)
    query = {"ref": "alpha", "sector": "transport", "start": "2000", "end": "2000"}
    assert client.get("map", **query)["notes"] == ["Means of 2 × 2 cells."]
    assert client.get("value", lon=-49, lat=-11, **query)["value"] > 0


def test_difference_and_lineage(site):
    rows = site.client.get("diff", base="whole", ref="half", region="CHN")["rows"]
    assert [(row["a"], row["b"]) for row in rows if row["part"] == "species"] == [pytest.approx((800, 400))]
    half, whole = site.client.get("lineage", ref="half")["rows"]
    assert [factor["factor"] for factor in half["factors"]] == [0.5]
    assert whole["sources"][0]["sha256"] == hashlib.sha256(site.file.read_bytes()).hexdigest()


def test_the_table_keeps_text_from_running_in_a_spreadsheet(client):
    response = client.request("/api/totals.csv", ref="odd@1", by="sector")
    [row] = csv.DictReader(io.StringIO(response.body.decode()))
    assert (row["sector"], float(row["value"])) == (f"'{HOSTILE}", 7)
    assert response.headers["Content-Disposition"] == 'attachment; filename="SYNTHETIC_RETRACTED_odd_1.csv"'


def test_the_grid_holds_the_areas_mass_and_is_not_logged(site, tmp_path):
    before = counts(site.catalog.database)
    response = site.client.request("/api/grid.nc", ref="alpha", sector="energy", region="BRA", **IN_2001)
    assert response.status == 200 and counts(site.catalog.database) == before
    (tmp_path / "grid.nc").write_bytes(response.body)
    with netCDF4.Dataset(tmp_path / "grid.nc") as file:
        [flux] = [variable for name, variable in file.variables.items() if name.startswith("NOx")]
        assert flux.units == "kg m-2 s-1" and file.emicat_version == "alpha@1" and "SYNTHETIC" in file.synthetic
        assert flux[:].sum() * CELL_IN_BRAZIL * YEAR == pytest.approx(2000, rel=1e-5)


def test_requests_at_the_same_time_get_their_own_warnings(client):
    refs = ["odd@1", "alpha"] * 12
    with ThreadPoolExecutor(12) as threads:
        answers = list(threads.map(lambda ref: client.get("totals", ref=ref), refs))
    assert [len(answer["warnings"]) for answer in answers] == [1, 0] * 12


def test_the_api_is_described(client):
    description = json.loads(client.request("/openapi.json").body)
    assert {method for path in description["paths"].values() for method in path} == {"get"}
    names = {parameter["name"] for parameter in description["paths"]["/api/totals"]["get"]["parameters"]}
    assert {"ref", "region", "bbox", "by"} <= names
    assert client.request("/docs").status == 404
