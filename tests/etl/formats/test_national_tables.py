"""National tables in their publishers' layouts. All figures but those of the shared files are made up."""

import openpyxl
import pytest
from pytest import approx

from emicat.core.errors import EmicatError, EmicatWarning
from emicat.etl.formats.national_tables import is_national_table, read_national_table

WEBDAB = "# WebDab output\n# Format: ISO2;YEAR;SECTOR;POLLUTANT;UNIT;NUMBER/FLAG\n"


def written(tmp_path, content):
    path = tmp_path / "table.txt"
    path.write_text(content)
    return path


def kt(totals):
    return {("+".join(t.countries), t.species, t.year, t.sector): t.kg / 1e6 for t in totals}


def test_webdab_counts_neither_totals_nor_memo_items_twice(tmp_path):
    rows = [
        "NO;2020;N14 A_PublicPower;NOx;Gg;2.5",
        "NO;2020;N14 B_Industry;NOx;Gg;NO",
        "NO;2020;N14 F_RoadTransport;NOx;Gg;IE",
        "NO;2020;N14 NATIONAL TOTAL;NOx;Gg;3",
        "NO;2020;N14 NATIONAL TOTAL FOR COMPLIANCE;NOx;Gg;2.9",
        "GB;2020;N14 A_PublicPower;SOx;Mg;4000",
        "GB;2020;N14 M_Other;SOx;Mg;-1000",
        "GB;2020;N14 P_IntShipping;SOx;Mg;9000",
        "EU28;2020;N14 A_PublicPower;SOx;Gg;50",
    ]
    with pytest.warns(EmicatWarning, match="EU28 are left out"):
        table = read_national_table(written(tmp_path, WEBDAB + "\n".join(rows)))
    assert kt(table.totals) == approx({("NOR", "NOx", 2020, None): 3, ("GBR", "SO2", 2020, None): 3})
    assert [(t.sector, t.basis, t.memo) for t in table.sectors] == [
        ("A_PublicPower", "NO2", False),
        ("B_Industry", "NO2", False),
        ("A_PublicPower", "SO2", False),
        ("M_Other", "SO2", False),
        ("P_IntShipping", "SO2", True),
    ]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("NL;2020;A_PublicPower;CO;Gg;1\nNL;2020;A_PublicPower;CO;Gg;1", "line 4 repeats"),
        ("NL;2020;A_PublicPower;CO;Gg;1\nNL;2020;1A1a;CO;Gg;1", "GNFR and NFR"),
        ("NL;2020;A_PublicPower;CO;Gg;lots", "line 3.*not a number"),
        ("EU28;2020;A_PublicPower;CO;Gg;1", "names no country"),
        ("NL;2020;A_PublicPower;CO;Gg;NE", "no figures"),
    ],
)
def test_a_bad_table_is_refused(tmp_path, rows, cause):
    with pytest.raises(EmicatError, match=cause):
        read_national_table(written(tmp_path, WEBDAB + rows))


def test_ceds_adds_fuels_and_territories(tmp_path):
    content = (
        '"em","country","sector","fuel","units","X2000","X2001"\n'
        "BC,fra,1A3b_Road,diesel,ktC,1,2\nBC,fra,1A3b_Road,petrol,ktC,1,0.5\nBC,reu,1A3b_Road,diesel,ktC,1,0.25\n"
        "BC,srb (kosovo),1A3b_Road,diesel,ktC,1,7\nBC,global,1A3di_International-shipping,oil,ktC,1,99\n"
    )
    with pytest.warns(EmicatWarning, match="global are left out"):
        table = read_national_table(written(tmp_path, content), years=[2001])
    assert kt(table.totals) == approx({("FRA", "BC", 2001, None): 2.75, ("XKX", "BC", 2001, None): 7})


def test_an_nfr_workbook_has_a_sheet_for_each_year(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    for year, road in ((2020, 4), (2021, 3)):
        sheet = book.create_sheet(str(year))
        for row in (
            ["COUNTRY:", "LU"],
            ["YEAR:", year],
            [None] * 4 + ["NOx\n(as NO2)", "benzo(a) pyrene", None, "Liquid Fuels"],
            ["GNFR", "NFR Code", "Long name", "Notes", "kt", "t", None, "TJ NCV"],
            ["F_RoadTransport", "1A3bi", "Cars", None, road, "NE", None, 900],
            ["F_RoadTransport", "1A3bii", "Vans", None, 1, 2],
            [None, "NATIONAL TOTAL", "Fuel sold", None, road + 1, 2],
            [None, "1A3bi(fu)", "Cars, fuel used", None, 2, "NE"],
            [None, "COMPLIANCE TOTAL (CLRTAP)", None, None, 3, 2],
            ["MEMO ITEMS"],
            ["O_AviCruise", "1A3ai(ii)", "Cruise", None, 8, "NE"],
        ):
            sheet.append(row)
    book.save(tmp_path / "annex.xlsx")
    table = read_national_table(tmp_path / "annex.xlsx", years=[2021])
    assert kt(table.totals) == approx({("LUX", "NOx", 2021, None): 4, ("LUX", "BaP", 2021, None): 0.002})
    assert [(t.sector, t.kg, t.memo) for t in table.sectors if t.species == "NOx"] == [
        ("F_RoadTransport", approx(4e6), False),
        ("O_AviCruise", approx(8e6), True),
    ]


def test_other_files_are_not_national_tables(tmp_path):
    gridded = "# Format: ISO2;YEAR;SECTOR;POLLUTANT;LONGITUDE;LATITUDE;UNIT;EMISSION\n"
    for content in (gridded, "species,year,country,value\n", "", "PK\x03\x04 damaged"):
        assert not is_national_table(written(tmp_path, content))
    assert is_national_table(written(tmp_path, WEBDAB))


@pytest.mark.filterwarnings("ignore:.*left out")
def test_the_publishers_own_files(shared_data):
    emep = read_national_table(shared_data / "national/EMEP_NFR09_LEVEL1_NOx.txt", years=[2001])
    assert sum(t.kg for t in emep.sectors if t.countries == ("LVA",)) == approx(59.392668e6)
    memo = sum(t.kg for t in emep.sectors if t.countries == ("LVA",) and t.memo)
    assert memo > 0
    assert kt(emep.totals)["LVA", "NOx", 2001, None] == approx(59.392668 - memo / 1e6)

    path = shared_data / "national/SO2_1970_2018.xlsx"
    edgar = kt(read_national_table(path, years=[2018], by_sector=False).totals)
    book = openpyxl.load_workbook(path, read_only=True)
    [aviation] = [row[53] for row in book["TOTALS BY COUNTRY"].values if "AIR" in row]
    book.close()
    assert sum(edgar.values()) + aviation == approx(103_896.75)
    assert ("MNE+SRB+XKX", "SO2", 2018, None) in edgar
