"""Every example recipe, on the demo's inputs, against arithmetic done by hand."""

import numpy as np
import pytest
from pytest import approx

from emicat.catalog import Catalog
from emicat.catalog.demo import aerocom, recipe_inputs, ship_nox
from emicat.catalog.totals import totals
from emicat.etl.recipes.derive import derive, replay
from emicat.etl.recipes.operation import operations
from emicat.etl.recipes.recipe import COMMON
from emicat.etl.store.fields import load_version
from emicat.etl.store.selection import Selection, resolve

from support import ROOT

EXAMPLES = ROOT / "examples" / "recipes"
S_IN_SO2 = 32.06 / 64.058
pytestmark = pytest.mark.filterwarnings(
    "error:step:emicat.core.errors.EmicatWarning", "ignore:.*(with no total|in one set)"
)


@pytest.fixture(scope="module")
def demo(new_database, tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    with Catalog(new_database()) as catalog:
        for sample in recipe_inputs.samples(folder) + ship_nox.samples(folder):
            catalog.ingest(sample.path, **sample.options)
        yield catalog.database


class Version:
    def __init__(self, database, ref):
        self.database, self.ref = database, ref
        self.row = resolve(database, ref)

    def by(self, *keys, unit="Tg", basis=None, **filters):
        found = {}
        for row in totals(self.database, self.ref, Selection(**filters), keys, basis, unit):
            key = tuple(row[key] for key in keys) if len(keys) > 1 else row[keys[0]]
            found[key] = found.get(key, 0) + (row["value"] or 0)
        return found

    def total(self, **options):
        [value] = self.by("species", **options).values()
        return value

    def fields(self):
        return load_version(self.database, self.row["version_id"])


@pytest.fixture
def made(demo, request):
    """The version from the recipe that the test is named after. Its stored recipe has to give it again."""
    name = request.node.name.removeprefix("test_").replace("_", "-")
    derive(demo, EXAMPLES / f"{name}.toml")
    version = Version(demo, f"example-{name}")
    assert version.row["synthetic"]
    assert replay(demo, version.row) == version.row["content_hash"]
    return version


def test_every_example_has_a_test_and_the_manual_is_complete():
    manual = (ROOT / "docs" / "recipes.md").read_text()
    for path in EXAMPLES.glob("*.toml"):
        assert f"test_{path.stem.replace('-', '_')}" in globals()
        assert path.name in manual
    for name, operation in operations().items():
        assert [word for word in (name, *operation.keys, *COMMON) if f"`{word}`" not in manual] == []


def test_general(made):
    assert made.by("sector", "basis") == approx({("ships and volcanoes", "S"): (8 + 10) * S_IN_SO2})
    assert [field.grid.shape for field in made.fields()] == [(36, 72)]


def test_scale(made):
    assert made.by("year", species="SO2") == approx({1995: 3.5, 2000: 9})
    biofuel = made.by("region", species="BC", sector="biofuel", region=["USA", "IND"], unit="Gg")
    assert biofuel == approx({"USA": 100, "IND": 1000})
    fires = made.by("month", sector="wildfire", unit="Gg")
    assert (fires[7], fires[8], fires[9]) == approx((10, 40, 30))
    assert made.total(species="terpenes") == approx(72 + 48 * 1.25)


def test_overlay(made):
    # 1 Gg in each of 180 x 90 cells. The national 3000 Gg replace 2 rows of 2 3/4 cells.
    assert made.total(unit="Gg") == approx(16200 - 2 * 2.75 + 3000, abs=1e-3)
    assert made.total(unit="Gg", bbox="6,48,8,52") == approx(2 * 0.25)
    assert made.total(unit="Gg", bbox="12,48,14,52") == approx(2)


def test_ship_hindcast(made):
    found = made.by("species", "year")
    assert len(found) == 4 * 29
    assert (found["SO2", 1979], found["SO2", 2000], found["SO2", 2007]) == approx((4.9, 8, 9.4))
    assert (found["BC", 1979], found["OC", 1990], found["SO4", 2007]) == approx((0.04 * 0.68, 0.1 * 0.9, 0.5 * 1.6))
    assert made.total(species="BC", year=1979, bbox="-60,20,-20,60") == approx(0.75 * 0.04 * 0.68)


def test_vinken_prior(made, demo):
    before, other = Version(demo, "synthetic-emep"), Version(demo, "synthetic-amver-icoads")
    asked = {"species": "NOx", "basis": "N"}
    assert made.by("species") == approx(before.by("species"))
    assert made.total(region="MEDITERRANEAN", **asked) == approx(0.32, rel=1e-4)
    share = other.total(bbox="20,33,24,34", **asked) / other.total(region="MEDITERRANEAN", split="sea", **asked)
    assert made.total(bbox="20,33,24,34", **asked) == approx(0.32 * share, rel=1e-3)
    assert made.total(bbox="-8.5,44,-7.5,49", **asked) == approx(before.total(bbox="-8,44,-7,49", **asked))


def test_vinken_top_down(made, demo):
    found = made.by("region", regions="ship-lanes", species="NOx", basis="N")
    assert {name: round(value, 3) for name, value in found.items()} == {
        "NORTH_SEA": 0.051,
        "BISCAY": 0.079,
        "MEDITERRANEAN": 0.108,
        "BALTIC": 0.031,  # published: 0.05, after a second iteration
    }
    before = Version(demo, "synthetic-emep").by("species", region="BISCAY")
    factor = 1 + 1.01 * 0.74 + 1.01 * 0.29 * 0.74
    assert made.by("species", region="BISCAY") == approx({name: factor * before[name] for name in ("NOx", "SO2", "CO")})
    assert [field.uncertainty for field in made.fields()] == approx([0.085**0.5] * 3)


def test_vinken_seasonal(made):
    days = {1: 90, 1 - 0.46 * 0.88 * 1.64: 92, 1 - 0.45 * 0.95 * 1.84: 92, 1 - 0.47 * 0.81 * 1.43: 91}
    asked = {"region": "MEDITERRANEAN", "basis": "N"}
    assert made.total(**asked) == approx(0.32 * sum(factor * n for factor, n in days.items()) / 365, rel=1e-4)
    assert made.total(start="2005-06", end="2005-08", **asked) == approx(0.32 * 0.2134 * 92 / 365, rel=1e-4)


def test_vinken_columns(made):
    # First: difference 1/2, beta 0.5/0.625, gamma 0.125/0.625. Second: difference 0.1, beta 0.1/0.125.
    assert made.total(region="BISCAY", basis="N") == approx(0.04 * (1 + 0.4 + 0.08) * (1 + 0.08), rel=1e-4)


def test_aerocom_fires_1750(made):
    expected = {
        "S_AMERICA": 40 * (0.75 / 59 + 0.25 * (0.4 + 0.6 / 59)),
        "W_AFRICA": 30 * (0.25 / 11 + 0.75 * (0.4 + 0.6 / 11)),
        "CANADA": 10 * (0.8 * 2 + 0.2 * (0.4 + 0.6 / 93)),
        "F_USSR": 15 * (0.8 * 2 + 0.2 * (0.4 + 0.6 / 11)),
        "USA": 5 * (0.4 + 0.6 / 121),
    }
    assert made.by("region", regions="image", region=list(expected), year=1750, unit="Gg") == approx(expected)
    assert made.by("month", unit="Gg")[8] == approx(0.2 * sum(expected.values()))


def test_aerocom_biofuel_1750(made):
    assert made.by("species", "region", region=["USA", "IND"], year=1750, unit="Gg") == approx(
        {
            ("SO2", "USA"): 10_000 * 0.00346 / 46 * 2,
            ("SO2", "IND"): 40_000 * 0.00346 / 1.9,
            ("BC", "USA"): 200 / 121 * 5.5,
            ("BC", "IND"): 800 / 6.5 * 1.3,
            ("POM", "USA"): 1000 / 121 * 5.5,
            ("POM", "IND"): 4000 / 6.5 * 1.3,
        }
    )


def test_aerocom_anthropogenic(demo, tmp_path):
    [sample] = aerocom.samples(tmp_path)
    files = [path for path in sample.path.glob("other_ncf_*/*.nc") if "GFED" not in path.name or "BC" in path.name]
    with Catalog(demo.url) as catalog:
        catalog.ingest(files)
    derive(demo, EXAMPLES / "aerocom-anthropogenic.toml")
    made, both = Version(demo, "example-aerocom-anthropogenic"), Version(demo, "synthetic-aerocom")
    present, past = (both.by("species", "sector", year=year) for year in (2000, 1750))
    expected = {key: kg - past.get(key, 0) for key, kg in present.items() if key[1] != "SOA"}
    assert made.by("species", "sector", year=2000) == approx(expected)
    assert 0 < expected["BC", "wildfire"] < present["BC", "wildfire"]


def test_national_update(made):
    # The table's 2020, on the pattern of 2000. India has a pattern and no total.
    assert made.by("region", region=["USA", "IND"], year=2020, unit="Gg") == approx({"USA": 90, "IND": 800})


def test_aerocom_ships(made):
    assert made.by("year") == approx({2000: 7 * 1.077284})


def test_aerocom_volcanoes(made):
    degassing = 10 * 1.5 * S_IN_SO2
    expected = {("SO2", "degassing"): 0.975 * degassing, ("SO4", "degassing"): 0.025 * degassing}
    assert made.by("species", "sector") == approx(expected | {("SO2", "explosive"): 1.95, ("SO4", "explosive"): 0.05})
    [cells] = [np.asarray(f.values) for f in made.fields() if (f.species, f.sector) == ("SO2", "explosive")]
    assert cells[cells > 0] == approx([1.95e9 / 4] * 4)


def test_aerocom_soa(made):
    assert made.by("species", "sector") == approx({("POM", "SOA"): 120 * 0.15})


def test_aerocom_fire_heights(made):
    # 70 Gg are tropical, 5 temperate, 15 in boreal Eurasia and 10 in boreal Canada.
    assert made.by("layer", unit="Gg") == approx(
        {
            "0-100 m": 14 + 1 + 1.5 + 1,
            "100-500 m": 28 + 1 + 1.5 + 1,
            "500-1000 m": 28 + 1 + 3 + 1,
            "1000-2000 m": 2 + 3 + 1,
            "2000-3000 m": 6 + 2,
            "3000-6000 m": 4,
        }
    )


def test_aerocom_national_totals(made):
    assert made.by("region", region=["USA", "IND", "BRA"], unit="kt") == approx({"USA": 450, "IND": 750, "BRA": 40.5})
    assert made.total(sector="roads", bbox="-120,30,-106,48", unit="kt") == approx(150 / 3)


def test_reas_pop(made):
    # In kg a year: 1e9 kg of fuel at 1 mg/kg gives 1000 kg. Heating is 20% in January and 2% in August.
    domestic, industry, road = 2000 * 1.5 + 3000 * 1.0, 12_000 * 0.01, 6000 * 0.002 + 24_000 * 0.001
    fires = 1e6 * 0.0005
    found = made.by("species", "month", unit="kg")
    assert found["BaP", 1] == approx(domestic * 0.2 + (industry + road) / 12 + fires * 0.05)
    assert found["BaP", 8] == approx(domestic * 0.02 + (industry + road) / 12 + fires * 0.2)
    assert made.by("species", unit="kg") == approx({"BaP": 6656, "Pyr": 12_000 + 12_000 + 1200 + 240 + 120 + 2000})
