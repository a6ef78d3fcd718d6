"""`emicat derive` on a catalog: what is stored, what is not, and running a recipe again."""

import hashlib
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from emicat.core.errors import EmicatError
from emicat.core.grid import Grid
from emicat.etl.recipes.derive import derive, replay, stored_recipe
from emicat.etl.recipes.recipe import Files, check
from emicat.etl.store.selection import resolve
from emicat.models.database import Database

from support.data import box_area, store, write_netcdf
from support.recipes import derived, field, result

GRID = Grid.regular(-20, 40, 1, 1, 130, 15)
HEAD = 'dataset = "ship-hindcast"\nversion = "1"\nfrom = "ship-base@2000"\n'
RECIPE = f"""{HEAD}
[[step]]
op = "trend"
reference_year = 2000
years = [1979, 2007]
totals = {{ 1970 = 5.0, 1995 = 9.0, 2020 = 12.0 }}

[[step]]
op = "scale"
factor = 1.5
species = "SO2"

[[step]]
op = "top-down"
bbox = [-10.0, 43.5, -3.3, 50.0]
relative_difference = 1.01
beta = 0.74
gamma = 0.29
"""


@pytest.fixture
def base(database):
    """1 kg of SO2 and 2 kg of CO in each of 1950 cells."""
    ones = np.ones(GRID.shape, np.float32)
    fields = [replace(field(ones, name, grid=GRID), values=ones * n) for n, name in enumerate(("SO2", "CO"), 1)]
    return store(database, "ship-base@2000", fields)


@pytest.fixture
def recipe(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "recipe.toml").write_text(text, encoding)
        return tmp_path / "recipe.toml"

    return write


def counts(database):
    tables = ("version", "activity", "tiled_raster", "tile")
    return [database.rows(f"SELECT count(*) FROM emicat.{table}")[0]["count"] for table in tables]


def test_a_recipe_records_every_factor_and_the_mass_of_every_step(cli, database, base, recipe):
    path, before = recipe(RECIPE), counts(database)
    shown = cli.rows("derive", path, "--dry-run")
    assert counts(database) == before
    cli("derive", path)

    top_down = 1 + 1.01 * 0.74 * 1.29
    in_box = 6.7 * (6 + box_area(0, 43.5, 1, 44) / box_area(0, 43, 1, 44))
    year = 1950 + in_box * (top_down - 1)
    assert cli.total("ship-hindcast", "--species", "SO2", "--year", 1979) == approx(year * 1.5 * 6.44 / 9.6)
    assert cli.total("ship-hindcast", "--species", "CO", "--year", 2007) == approx(year * 2 * 10.44 / 9.6)

    factors = database.rows("SELECT * FROM emicat.scaling_factors ORDER BY step, year")
    assert [row["year"] for row in factors] == [*range(1979, 2008), None, None]
    assert (factors[0]["factor"], factors[0]["inputs"]["total"]) == approx((6.44 / 9.6, 6.44))
    assert [(row["factor"], row["species"], row["region"]) for row in factors[-2:]] == [
        (1.5, "SO2", None),
        (approx(top_down), None, "-10,43.5,-3.3,50"),
    ]
    assert factors[-1]["inputs"].items() >= {"relative_difference": 1.01, "beta": 0.74, "gamma": 0.29}.items()

    years = (17 * (6.44 + 9) / 2 + 12 * (9.12 + 10.44) / 2) / 9.6
    masses = [1950, 1950 * years, 1950 * years * 1.5, year * years * 1.5]
    stored = database.rows("SELECT before, after FROM emicat.mass_balance WHERE species = 'SO2' ORDER BY step")
    for rows in (stored, [row for row in shown if row["species"] == "SO2"]):
        assert ([row["before"] for row in rows], [row["after"] for row in rows]) == (
            approx(masses[:3]),
            approx(masses[1:]),
        )
    assert [row["ancestor_dataset"] for row in database.rows("SELECT * FROM emicat.lineage")] == ["ship-base"]


def test_a_stored_recipe_runs_again_without_its_files_and_after_its_input_moves_on(cli, database, base, recipe, url):
    steps = '[[step]]\nop = "scale"\nfactors = "by country.csv"\n[[step]]\nop = "regrid"\ngrid = "5"\nspecies = "co"'
    path = recipe(HEAD.replace("@2000", "") + steps)
    table = path.with_name("by country.csv")
    table.write_text("Country;Factor\nFrance;1,5\ndeu;0,00001\n")
    checksum = hashlib.sha256(table.read_bytes()).hexdigest()
    [first] = cli.rows("derive", path)
    assert {"name": table.name, "sha256": checksum} in database.rows("SELECT name, sha256 FROM emicat.sources")
    table.unlink()
    store(database, "ship-base@later", [field(np.zeros(GRID.shape), grid=GRID)])

    pinned = stored_recipe(database, "ship-hindcast")
    assert (pinned["from"], pinned["pins"]) == (["ship-base@2000"], {"ship-base@2000": base.content_hash})
    assert pinned["step"][0]["factors"][0] == {"region": "countries:FRA", "factor": 1.5}
    text = cli("recipe", "ship-hindcast").out
    [again] = cli.rows("derive", recipe(text), "--version", "2")
    assert (again["content_hash"], again["created"]) == (first["content_hash"], True)
    assert "already holds this content" in cli("derive", path).err

    reader = Database(url)
    reader.rows("SELECT set_config('default_transaction_read_only', 'on', false)")
    assert replay(reader, resolve(reader, "ship-hindcast@1")) == first["content_hash"]
    reader.close()
    assert "is not the content" in cli.error("derive", recipe(text.replace(base.content_hash, "0" * 64)))
    assert "not made by a recipe" in cli.error("recipe", "ship-base")


def test_what_a_step_leaves_alone_is_not_stored_again(database, base):
    before = counts(database)
    step = {"op": "scale", "factor": 3, "species": "SO2", "bbox": [0, 45, 5, 50]}
    derive(database, {"dataset": "d", "version": 1, "from": "ship-base", "step": [step]})
    assert np.subtract(counts(database), before).tolist() == [1, 1, 1, 1]
    assert not resolve(database, "d")["synthetic"]


def test_a_grid_from_a_file_is_spelled_out_in_the_recipe(tmp_path):
    path = write_netcdf(tmp_path / "model.nc", {"x": (np.ones((2, 2)), {})}, lat=[0.5, 1.5], lon=[1.0, 3.0])
    recipe = {"dataset": "d", "version": 1, "step": [{"op": "regrid", "grid": "model.nc"}]}
    [step] = check(recipe, Files(tmp_path))["step"]
    path.unlink()
    assert result(field([1, 2, 3, 4]), step)[:2] == approx([3, 7])


def test_a_mistake_stores_nothing(cli, database, base, recipe):
    before = counts(database)
    for text, message in [
        (RECIPE.replace("2007", "2021"), "recipe.toml: step 1 (trend), key years: 2021 is outside the totals"),
        (RECIPE.replace("beta", "bta"), "step 3 (top-down), key bta"),
        (RECIPE.replace('species = "SO2"', 'region = "Atlantis"'), "step 2 (scale), key region: there is no region"),
        (RECIPE.replace("1.5", "1e308"), "step 2 (scale): SO2, all, 1979 becomes too large"),
        (RECIPE.replace("@2000", "@1999"), "key from:"),
        (RECIPE.replace('"1"', "1.10"), "key version: '1.1' should be text in quotes"),
        (RECIPE.replace("1.5", "1,5"), "line 13"),
        (RECIPE.replace('"ship-hindcast"', '"ship-base"').replace('"1"', '"2000"'), "holds other content"),
        (HEAD + '[step]\nop = "sum"', "[[step]]"),
    ]:
        assert message in cli.error("derive", recipe(text))
    assert counts(database) == before


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("year,total\n1990,1.5\n2000,3\n", "utf-8"),
        ("Totals, by year\r\n\r\nYear;SO2 (Tg)\r\n2000;3,0\r\n;\r\n1990;1,5\r\n", "utf-16"),
        ("TOTAL\tYear\tNote\n1.5\t1990\tfrühe\n3\t2000\t\n", "cp1252"),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, text, encoding):
    (tmp_path / "t.csv").write_bytes(text.encode(encoding))
    step = {"OP": "Trend", "Reference-Year": 2000, "years": 1995, "totals": "t.csv"}
    made = derived(field([4, 0, 0, 0]), step, folder=tmp_path)
    assert (made.fields[0].total, made.factors[0][0].source) == (approx(3), "t.csv")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,total\n1990,1\n2000,\n", "t.csv: line 3: it has no total"),
        ("year,total\n1990,1\n2000,many\n", "t.csv: line 3, column total"),
        ("year,total\n2000,1\n2000,2\n", "2000 is given twice"),
        ("year,SO2,CO\n2000,1,2\n", "pick one with `column`"),
        ("year,total\n", "has none"),
    ],
)
def test_a_bad_table_is_refused_with_its_line(tmp_path, text, message):
    (tmp_path / "t.csv").write_text(text)
    step = {"op": "trend", "reference_year": 2000, "years": 2000, "totals": "t.csv"}
    with pytest.raises(EmicatError, match=r"step 1 \(trend\), key totals") as caught:
        derived(field([4, 0, 0, 0]), step, folder=tmp_path)
    assert message in str(caught.value)


def test_a_version_takes_the_licences_citations_and_notes_that_its_recipe_does_not_give(database):
    store(database, "a@1", [field([1] * 4)], licence="CC BY-SA 4.0", citation="Made up (2000)", notes="Land only.")
    store(database, "b@1", [field([2] * 4)])
    recipe = {"dataset": "c", "version": "1", "from": "a", "notes": "Mine.", "step": [{"op": "add", "from": "b"}]}
    derive(database, recipe)
    made = resolve(database, "c")
    assert made["licence"] == "CC BY-SA 4.0; not stated for b@1"
    assert (made["citation"], made["notes"]) == ("From a@1: Made up (2000)", "Mine.")
