"""The built-in sets that are made of whole countries, and the territories that `countries` draws with another."""

import gzip
import json

import shapely
from shapely.geometry.base import BaseGeometry
from sqlalchemy import Connection

from .install import FOLDER
from .later_sets import add_set

# Each region's code, name and members. A member is a country, or `image:CODE` for those countries of a region of
# `image` that no region of the set lists by their own code.
_CONTINENTS = [
    ("AFRICA", "Africa", "image:N_AFRICA image:W_AFRICA image:E_AFRICA image:S_AFRICA ATF IOT"),
    ("ASIA", "Asia", "image:MID_EAST image:SOUTH_ASIA image:EAST_ASIA image:SE_ASIA image:JAPAN image:F_USSR"),
    ("EUROPE", "Europe", "image:OECD_EU image:EAST_EU BLR EST LTU LVA MDA RUS UKR"),
    ("NORTH_AMERICA", "North America", "image:CANADA image:USA image:C_AMERICA image:GREENLAND"),
    ("SOUTH_AMERICA", "South America", "image:S_AMERICA SGS"),
    ("OCEANIA", "Oceania", "image:OCEANIA HMD UMI"),
    ("ANTARCTICA", "Antarctica", "ATA"),
    ("OCEAN", "Ocean", "OCEAN"),
]
_EU27 = [
    (
        "EU27",
        "European Union",
        "AUT BEL BGR CYP CZE DEU DNK ESP EST FIN FRA GRC HRV HUN IRL ITA LTU LUX LVA MLT NLD POL PRT ROU SVK SVN SWE "
        "ALA",  # Åland, which is Finland's
    )
]
# IMAGE's own codes, with _REGION after those that are a country's too: SQL that names only `CHN` must not get both.
_IMAGE3 = [
    ("CAN_REGION", "Canada", "CAN"),
    ("USA_REGION", "USA", "image:USA SPM"),
    ("MEX_REGION", "Mexico", "MEX"),
    ("RCAM", "Central America", "image:C_AMERICA"),
    ("BRA_REGION", "Brazil", "BRA"),
    ("RSAM", "Rest of South America", "image:S_AMERICA"),
    ("NAF", "Northern Africa", "image:N_AFRICA"),
    ("WAF", "Western Africa", "image:W_AFRICA"),
    ("EAF", "Eastern Africa", "image:E_AFRICA"),
    ("SAF", "South Africa", "ZAF"),
    ("WEU", "Western Europe", "image:OECD_EU GRL"),
    ("CEU", "Central Europe", "image:EAST_EU CYP EST LTU LVA"),
    ("TUR_REGION", "Turkey", "TUR"),
    ("UKR_REGION", "Ukraine region", "BLR MDA UKR"),
    ("STAN", "Central Asia", "KAZ KGZ TJK TKM UZB"),
    ("RUS_REGION", "Russia region", "ARM AZE GEO RUS"),
    ("ME", "Middle East", "image:MID_EAST"),
    ("INDIA", "India", "IND"),
    ("KOR_REGION", "Korea region", "KOR PRK"),
    ("CHN_REGION", "China region", "image:EAST_ASIA"),
    ("SEAS", "Southeast Asia", "image:SE_ASIA"),
    ("INDO", "Indonesia region", "IDN PNG TLS"),
    ("JAP", "Japan", "JPN"),
    ("OCE", "Oceania", "image:OCEANIA"),
    ("RSAS", "Rest of South Asia", "image:SOUTH_ASIA"),
    ("RSAF", "Rest of Southern Africa", "image:S_AFRICA"),
    ("OCEAN", "Ocean and Antarctica", "image:OCEAN"),
]
# Each set's description, its regions, and the released set whose OCEAN it shares.
_SETS = {
    "continents": ("Whole countries by continent, and OCEAN: model-labelled, after UN M49", _CONTINENTS, "countries"),
    "eu27": ("The 27 member states of the European Union since 2020, as one region", _EU27, None),
    "image3": ("The 26 regions of IMAGE 3, and OCEAN: a model-labelled list of whole countries", _IMAGE3, "image"),
}

# Each territory is the part of its country that lies in a box.
_TERRITORIES = [
    ("BES", "Bonaire, Sint Eustatius and Saba", "NLD", (-69, 11, -62, 18)),
    ("BVT", "Bouvet Island", "NOR", (3, -55, 4, -54)),
    ("CCK", "Cocos (Keeling) Islands", "AUS", (96, -13, 98, -11)),
    ("CXR", "Christmas Island", "AUS", (105, -11, 106, -10)),
    ("GLP", "Guadeloupe", "FRA", (-62, 15.5, -60.5, 17)),
    ("GUF", "French Guiana", "FRA", (-55, 2, -51, 6)),
    ("MTQ", "Martinique", "FRA", (-62, 14, -60.5, 15.2)),
    ("MYT", "Mayotte", "FRA", (44.5, -13.5, 46, -12)),
    ("REU", "Réunion", "FRA", (55, -22, 56, -20)),
    ("SJM", "Svalbard and Jan Mayen", "NOR", (-10, 70.5, -7, 72), (9, 74, 35, 81)),
    ("TKL", "Tokelau", "NZL", (-173, -10, -171, -8)),
]


def install(connection: Connection) -> None:
    features = json.loads(gzip.decompress((FOLDER / "data" / "countries.geojson.gz").read_bytes()))["features"]
    stored = connection.exec_driver_sql(
        "SELECT region, ST_AsBinary(geom) FROM emicat.regions WHERE region_set = 'countries' AND region <> 'OCEAN' "
        "ORDER BY region"
    )
    shapes = {code: shapely.from_wkb(wkb) for code, wkb in stored}
    image = {feature["properties"]["code"]: feature["properties"]["image"] for feature in features} | {"OCEAN": "OCEAN"}
    image_id = connection.exec_driver_sql("SELECT id FROM emicat.region_set WHERE name = 'image'").scalar_one()
    _add_members(connection, image_id, image)

    for name, (description, groups, ocean_of) in _SETS.items():
        listed = {member: code for code, _, members in groups for member in members.split()}
        region_of = {country: listed.get(country) or listed.get(f"image:{image[country]}") for country in image}
        regions = []
        for code, title, _ in groups:
            if code != "OCEAN":
                members = [shapes[country] for country in shapes if region_of[country] == code]
                regions.append((code, title, shapely.coverage_union_all(members), None))
        set_id = add_set(connection, name, description, regions)
        if ocean_of:
            _copy_ocean(connection, ocean_of, set_id, len(groups))
        _add_members(connection, set_id, region_of)

    regions = [(code, name, _within(shapes[country], boxes), None) for code, name, country, *boxes in _TERRITORIES]
    add_set(connection, "territories", "The ISO 3166 territories that countries counts with another country", regions)


def _within(country: BaseGeometry, boxes: list[tuple[float, float, float, float]]) -> BaseGeometry:
    parts = shapely.get_parts(country)
    area = shapely.union_all([shapely.box(*box) for box in boxes])
    return shapely.MultiPolygon(list(parts[shapely.contains(area, parts)]))


def _copy_ocean(connection: Connection, source: str, set_id: int, position: int) -> None:
    connection.exec_driver_sql(
        "INSERT INTO emicat.region SELECT %s, %s, code, name, geom, land_part FROM emicat.region "
        "WHERE code = 'OCEAN' AND region_set_id = (SELECT id FROM emicat.region_set WHERE name = %s)",
        (set_id, position, source),
    )


def _add_members(connection: Connection, set_id: int, region_of: dict[str, str | None]) -> None:
    connection.exec_driver_sql(
        "INSERT INTO emicat.region_member SELECT region_set_id, position, country "
        "FROM unnest(%s::text[], %s::text[]) AS member (country, code) JOIN emicat.region USING (code) "
        "WHERE region_set_id = %s",
        (list(region_of), list(region_of.values()), set_id),
    )
