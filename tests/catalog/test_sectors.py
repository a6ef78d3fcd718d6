import psycopg
import pytest

from emicat.catalog.sectors import add_sectors, list_sectors
from emicat.core.errors import EmicatError

from support.data import store
from support.exports import emission

ANYWHERE = {
    "energy A": ["1A1a", "1.A.1.a", "NFR14 1A1a", "A_PublicPower", "GNFR_A", "SNAP 1", "snap01", "Power Plants", "ene"],
    "energy D": ["1B2aiv", "fef_gas", "IPCC_1B1a", "SNAP5", "EmisCH4_Coal"],
    "industry B": ["1A2gviii", "2C7a", "SNAP 34", "IPCC1996 2D", "IPCC 2006 2A1", "2D3b"],
    "industry I": ["1A2gvii"],
    "transport F": ["1A3biii", "1A3b_Road", "F2", "SNAP 0701", "SNAP 71", "TRO_noRES", "roads"],
    "shipping G": ["1A3di(ii)", "SNAP 080402", "N14 G_Shipping", "International Shipping"],
    "aviation H": ["1A3aii(i)", "TNR_Aviation_LTO"],
    "aviation O": ["1A3ai(ii)"],
    "aviation None": ["TNR_Aviation_CRS", "Aircraft"],
    "residential C": ["Residential, Commercial, Other", "1A4bi"],
    "agriculture K": ["3B1a", "SNAP 10", "IPCC1996 4A", "ipcc_2006_3.A.1"],
    "waste J": ["5C1bii", "IPCC2006 4A", "SWD_LDF"],
    "natural N": ["SNAP 11", "explosive volcanoes"],
    "mixed None": ["all", "fossil fuel", "1A", "1A3"],
    "None None": ["energy and shipping", "1A1_1A2", "1A1a+1A4", "7", "AGRI", "coal", "bakeries", "%"],
}


def stored(database, ref, *sectors):
    store(database, ref, [emission("SO2" if sector == "all" else "CO", sector=sector) for sector in sectors])


def categories(database, ref):
    rows = database.rows("SELECT * FROM emicat.sectors WHERE dataset = %(name)s", {"name": ref})
    return {row["sector"]: row["category"] for row in rows}


def test_names_and_nested_codes_in_any_spelling(database):
    expected = {sector: answer for answer, sectors in ANYWHERE.items() for sector in sectors}
    stored(database, "made-up@1", *expected)
    with pytest.warns(match="no entry matches .*bakeries"):
        rows = list_sectors(database, "made-up")
    assert {row["sector"]: f"{row['category']} {row['gnfr']}" for row in rows} == expected


def test_one_code_means_different_things_in_different_inventories(database):
    for name in ("edgar", "epa", "gfed", "other"):
        stored(database, f"{name}@1", "TRANSPORT", "3B", "4A", "all")
    assert categories(database, "edgar") == {
        "TRANSPORT": "mixed",
        "3B": "solvents",
        "4A": "agriculture",
        "all": "mixed",
    }
    assert categories(database, "epa")["3B"] == "agriculture"
    assert set(categories(database, "gfed").values()) == {"fires"}
    assert categories(database, "other") == {"TRANSPORT": "transport", "3B": None, "4A": None, "all": "mixed"}
    add_sectors(database, dataset="Other", like="ipcc2006")
    assert categories(database, "other") == {"TRANSPORT": "transport", "3B": "other", "4A": "waste", "all": "mixed"}


def test_a_derived_version_keeps_its_parents_meanings(catalog, database, tmp_path):
    stored(database, "gfed@1", "AGRI", "all")
    recipe = tmp_path / "r.toml"
    recipe.write_text('dataset = "half"\nversion = "1"\nfrom = "gfed"\n[[step]]\nop = "scale"\nfactor = 0.5\n')
    catalog.derive(recipe)
    assert categories(database, "half") == {"AGRI": "fires", "all": "fires"}


def test_a_later_entry_overrides_and_is_sealed(catalog, database, tmp_path):
    stored(database, "mine@1", "bakeries", "1A3bi")
    table = tmp_path / "t.csv"
    table.write_text("Sector;Category;GNFR\nBakeries;Industry;b\n1A3*;other;\n")
    assert add_sectors(database, table) == {"added": 2}
    assert categories(database, "mine") == {"bakeries": "industry", "1A3bi": "other"}
    table.write_text("sector,category\nbakeries,residential\n")
    add_sectors(database, table, dataset="mine")
    assert categories(database, "mine")["bakeries"] == "residential"

    assert catalog.verify() == []
    with pytest.raises(psycopg.Error, match="immutable"):
        database.connection.execute("DELETE FROM emicat.sector_crosswalk")
    database.connection.execute(
        "SET session_replication_role = replica; "
        "UPDATE emicat.sector_crosswalk SET category = 'waste' WHERE sector IN ('bakeries', 'ENE')"
    )
    problems = " ".join(row["problem"] for row in catalog.verify())
    assert "sectors activity" in problems
    assert "built-in" in problems


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("sector,category\na,energy\nb,cars\n", "line 3, column category: 'cars' is not one of"),
        ("sector,category,gnfr\na,energy,Z\n", "not a letter"),
        ("sector,category,share\na,energy,1\n", "its column share"),
        ("sector,category\na,energy\nA,waste\n", "an earlier line"),
    ],
)
def test_a_bad_table_adds_nothing(database, tmp_path, text, cause):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(EmicatError, match=rf"t\.csv.*{cause}"):
        add_sectors(database, tmp_path / "t.csv")
    assert all(entry["origin"] != "added" for entry in list_sectors(database))
