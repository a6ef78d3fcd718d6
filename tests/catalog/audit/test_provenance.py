import hashlib
import shutil

import netCDF4
from prov.model import ProvActivity, ProvAgent, ProvDerivation, ProvDocument
from pytest import approx

TOTAL = 16200 * 16201 / 2


def sha256(path):
    return hashlib.sha256(path.read_bytes()).hexdigest()


def test_the_lineage_reaches_the_source_checksum(cli, files):
    derived, ingested = cli.rows("provenance", "b")
    assert (derived["inputs"], [factor["factor"] for factor in derived["factors"]]) == (["a@1"], [1.5])
    assert [(b["before"], b["after"]) for b in derived["mass_balance"]] == [approx((TOTAL, 1.5 * TOTAL))]
    [source] = ingested["sources"]
    assert (source["sha256"], source["size"]) == (
        sha256(files / source["name"]),
        (files / source["name"]).stat().st_size,
    )
    assert ingested["activity"]["db_user"] == "curator" and "PostGIS 3." in ingested["activity"]["software"]
    tree = cli("provenance", "b").out
    assert tree.index("b@1") < tree.index("x 1.5") < tree.index("`- a@1") < tree.index(source["sha256"])


def test_prov_json_loads_in_the_prov_library(cli, files):
    document = ProvDocument.deserialize(
        content=cli("provenance", files / "b.nc", "--format", "prov").out, format="json"
    )
    label = {record.identifier: str(record.label) for record in document.get_records() if record.identifier}
    edges = {(label[edge.args[0]], label[edge.args[1]]) for edge in document.get_records(ProvDerivation)}
    assert edges >= {(str(files / "b.nc"), "b@1"), ("b@1", "a@1"), ("b@1", "scale"), ("a@1", "CO_2000_v1.nc")}
    activities = list(document.get_records(ProvActivity))
    assert sorted(str(done.label) for done in activities) == ["derive", "export", "ingest"]
    assert all(done.get_startTime() <= done.get_endTime() for done in activities)
    assert len(list(document.get_records(ProvAgent))) == 2


def test_lineage_in_sql_goes_both_ways(cli, tmp_path):
    (tmp_path / "c.toml").write_text('dataset = "c"\nversion = "1"\nfrom = "b"\n[[step]]\nop = "scale"\nfactor = 2')
    cli("derive", tmp_path / "c.toml")
    up = cli.rows("sql", "SELECT ancestor_dataset AS name, depth FROM lineage WHERE dataset = 'c' ORDER BY depth")
    down = cli.rows("sql", "SELECT dataset AS name, depth FROM lineage WHERE ancestor_dataset = 'a' ORDER BY depth")
    assert [tuple(row.values()) for row in up + down] == [("b", 1), ("a", 2), ("b", 1), ("c", 2)]


def test_a_renamed_export_is_traced_and_an_edit_shows(cli, files, tmp_path):
    copy = shutil.copy(files / "b.nc", tmp_path / "final_v2")
    [record] = cli.rows("provenance", copy)
    assert (record["role"], record["version"], record["edited"], record["written_as"]) == (
        "export",
        "b@1",
        False,
        "b.nc",
    )
    with netCDF4.Dataset(copy, "a") as file:
        file["CO"][0, 0, 0] = 0
    assert cli.rows("provenance", copy)[0]["edited"] is True
    assert "EDITED" in cli("provenance", copy).out


def test_a_source_file_lists_what_was_built_on_it(cli, files, tmp_path):
    [record] = cli.rows("provenance", shutil.copy(files / "CO_2000_v1.nc", tmp_path / "x"))
    assert [(row["dataset"], row["version"], row["depth"]) for row in record["built_on_it"]] == [
        ("a", "1", 0),
        ("b", "1", 1),
    ]
    (tmp_path / "CO_2000_v1.nc").write_text("other")
    assert "with other content" in cli.error("provenance", tmp_path / "CO_2000_v1.nc")
    (tmp_path / "y").write_text("other")
    assert "neither read nor wrote" in cli.error("provenance", tmp_path / "y")
