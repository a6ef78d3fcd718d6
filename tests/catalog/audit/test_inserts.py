"""What a writer's plain INSERTs could falsify: the database refuses it, or else `verify` names it."""

import json

import psycopg
import pytest
import shapely

from support.tampering import problems

ACTIVITY = (
    "INSERT INTO emicat.activity (uuid, kind, os_user, software, parameters) "
    "VALUES (gen_random_uuid(), 'ingest', '', '', '{}');"
)
NEW = "currval('emicat.activity_id_seq')"
SET = f"INSERT INTO emicat.region_set (name, description, activity_id) VALUES ('odd', '', {NEW});"
BOX = "ST_Multi(ST_MakeEnvelope(0, 40, 9, 50, 4326))"
FIELD = """digest grid_id raster_id total kind unit species basis sector surface period calendar years year_shares
bottom_m"""


def copy_of_a(id="DEFAULT", **changes):
    """Publishes a@1 again as a@2, with other values in some columns of its field."""
    names = FIELD.split()
    return (
        "INSERT INTO emicat.version (id, dataset_id, label, content_hash, activity_id) "
        f"VALUES ({id}, 1, '2', (SELECT content_hash FROM emicat.version WHERE id = 2), {NEW});"
        f"INSERT INTO emicat.field (version_id, {', '.join(names)}) "
        "SELECT (SELECT id FROM emicat.version WHERE label = '2'), "
        f"{', '.join(changes.get(name, name) for name in names)} FROM emicat.field WHERE version_id = 2;"
    )


def region(position=1, land=BOX):
    return f"INSERT INTO emicat.region SELECT max(id), {position}, 'R', 'R', {BOX}, {land} FROM emicat.region_set;"


def member(country):
    return f"INSERT INTO emicat.region_member SELECT max(id), 1, '{country}' FROM emicat.region_set;"


def crosswalk(key, activity):
    columns = "sector, key, category, activity_id"
    return f"INSERT INTO emicat.sector_crosswalk ({columns}) VALUES ('ships', '{key}', 'waste', {activity});"


def as_writer(url, statements):
    with psycopg.connect(url) as connection:
        connection.execute("SET ROLE emicat_writer;" + ACTIVITY + statements)


def unguarded(url, statements):
    """As an earlier schema allowed. The activity is sealed, so the log shows nothing."""
    with psycopg.connect(url) as connection:
        connection.execute(
            f"SET session_replication_role = replica;{ACTIVITY}{statements}; SELECT emicat.add_seal({NEW})"
        )


REFUSED = {
    "halved": (copy_of_a(year_shares="'{0.5}'"), "shares", "field", "year_shares"),
    "another year": (copy_of_a(years="'{2001}'"), "shares", "field", "years"),
    "another total": (copy_of_a(total="1"), "total", "field", "total"),
    "large id": (copy_of_a(id=10**15), "server draws", "order", "out of turn"),
    "false purge": (f"INSERT INTO emicat.purge VALUES (2, {NEW})", "not retracted", "purge", "not retracted"),
    "purge with values": (f"INSERT INTO emicat.purge VALUES (1, {NEW})", "has values", "purge", "has values"),
    "empty set": (SET, "no regions", "region set", "no regions"),
    "gap": (SET + region(2), "gap", "region set", "gap"),
    "no country": (SET + region() + member("XXX"), "no country", "region set", "no country"),
    "as if built in": (crosswalk("ships", "NULL"), "built-in", "built-in", "crosswalk"),
    "backdated": (crosswalk("ships", 1), "immutable", "log", "changed"),
}
NAMED = {
    "height with no layer": (copy_of_a(bottom_m="100"), "field", "bottom_m"),
    "another sector": (copy_of_a(sector="'ships'"), "field", "description"),
    "small id": (copy_of_a(id=0), "order", "out of turn"),
    "sea as land": (SET + region(), "region set", "land"),
    "false member": (SET + region() + member("CHN"), "region set", "its countries"),
    "false key": (crosswalk("energy", NEW), "crosswalk", "ships"),
}


def assert_named(cli, check, words):
    found = problems(cli)
    assert any(row["check"] == check and words in row["problem"] for row in found), found


def test_a_faithful_copy_is_accepted(cli, url):
    as_writer(url, copy_of_a())
    cli("verify")


def test_honest_sets_of_every_kind_pass(cli, tmp_path):
    (tmp_path / "groups.csv").write_text("region,country\nA,RUS USA FJI\nB,OCEAN ATA\nC,ZAF\n")
    boxes = [(-40, 20, -35, 25), (170, -50, 190, 70), (20, 0, 22, 2), (-180, -90, 180, 90)]
    features = [
        {"type": "Feature", "properties": {"code": f"R{index}"}, "geometry": shapely.box(*box).__geo_interface__}
        for index, box in enumerate(boxes)
    ]
    (tmp_path / "boxes.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    for name in ("groups.csv", "boxes.geojson"):
        cli("regions", "add", tmp_path / name)
    cli("verify")


@pytest.mark.parametrize(("statements", "refusal", "check", "words"), REFUSED.values(), ids=REFUSED)
def test_it_is_refused_and_named_where_it_is_stored_already(cli, url, statements, refusal, check, words):
    with pytest.raises(psycopg.Error, match=refusal):
        as_writer(url, statements)
    unguarded(url, statements)
    assert_named(cli, check, words)


@pytest.mark.parametrize(("statements", "check", "words"), NAMED.values(), ids=NAMED)
def test_what_the_database_cannot_tell_is_named(cli, url, statements, check, words):
    as_writer(url, statements)
    assert_named(cli, check, words)


def test_a_purge_row_does_not_hide_false_content(cli, url):
    unguarded(url, copy_of_a(sector="'ships'") + f"INSERT INTO emicat.purge SELECT max(id), {NEW} FROM emicat.version")
    assert_named(cli, "field", "description")


def test_a_stored_empty_set_stops_no_ingest_and_can_be_withdrawn(cli, url, files):
    unguarded(url, SET)
    cli("ingest", files / "CO_2000_v1.nc", "--dataset", "c", "--units", "t")
    cli("regions", "withdraw", "odd", "--reason", "empty")
    cli("verify")


def test_retracting_a_version_with_a_large_id_lets_the_next_be_latest(cli, url, files):
    unguarded(url, copy_of_a(id=10**15))
    cli("ingest", files / "CO_2000_v0.nc", "--dataset", "a", "--version", "3")
    assert cli.rows("retract", "a@2", "--reason", "its id")[0]["latest"] == "3"
    cli("verify")
