"""The built-in sets that are made of whole countries."""

import gzip
import json

from sqlalchemy import Connection

from .install import FOLDER


def install(connection: Connection) -> None:
    features = json.loads(gzip.decompress((FOLDER / "data" / "countries.geojson.gz").read_bytes()))["features"]
    image = {feature["properties"]["code"]: feature["properties"]["image"] for feature in features} | {"OCEAN": "OCEAN"}
    connection.exec_driver_sql(
        "INSERT INTO emicat.region_member SELECT region_set_id, position, country "
        "FROM unnest(%s::text[], %s::text[]) AS member (country, code) JOIN emicat.region USING (code) "
        "WHERE region_set_id = (SELECT id FROM emicat.region_set WHERE name = 'image')",
        (list(image), list(image.values())),
    )
