"""Comparing a catalog's schema and built-in rows with those that this program installs.

`ship.py` describes a new catalog in `migrations/shipped.json`. The description leaves out whatever depends on the
server: ids, compression, collation, and the schema that PostGIS is in.
"""

from __future__ import annotations

import hashlib
import json
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import numpy as np
import psycopg
import shapely

from ...core.errors import EmicatError, warn
from ...models import schema
from ...models.database import Connection, Database, Row
from .outlines import TOLERANCE, agree, fingerprint
from .seals import Problem

MANIFEST = schema.MIGRATIONS / "shipped.json"
REFRESH = "python -m emicat.catalog.audit.ship"

_VIEW = "CREATE TEMPORARY VIEW shipped AS"
# Corridors are buffered and then rounded, and GEOS may round their corners otherwise.
_TOLERANCES = {"the outlines of ship-lanes": 0.05}

_SETTINGS = """
SELECT extnamespace::regnamespace::text AS postgis, current_setting('server_version_num')::int / 10000 AS major,
       set_config('search_path', extnamespace::regnamespace::text, true), set_config('datestyle', 'ISO', true),
       set_config('intervalstyle', 'postgres', true), set_config('extra_float_digits', '1', true),
       set_config('quote_all_identifiers', 'off', true), set_config('standard_conforming_strings', 'on', true)
FROM pg_extension WHERE extname = 'postgis'
"""
# A built-in set has a longer name where a user's own had taken its usual one.
_OUTLINES = """
SELECT 'the outlines of ' || regexp_replace(s.name, '(-built-in)+$', '') AS name, 2 * position + is_land AS place,
       ST_AsBinary(part, 'NDR') AS wkb
FROM emicat.region JOIN emicat.region_set AS s ON s.id = region_set_id,
     LATERAL (VALUES (geom, 0), (land_part, 1)) AS outline (part, is_land)
WHERE s.activity_id IS NULL AND part IS NOT NULL
UNION ALL SELECT 'the outlines of the land', 0, ST_AsBinary(geom, 'NDR') FROM emicat.land
"""


def shipped_problems(database: Database) -> Iterator[Problem]:
    shipped = _manifest()
    with _describing(database) as (connection, server):
        found = _definitions(connection, server)
        for name in sorted(found.keys() | shipped["definitions"].keys()):
            own, due = found.get(name), shipped["definitions"].get(name)
            if own is None:
                yield Problem(None, "built-in", f"{name} is missing")
            elif due is None:
                yield Problem(None, "built-in", f"{name} is not one that emicat installs")
            elif own in (due, shipped["restored"].get(name)):
                continue
            elif not _parse_alike(connection, name, own, due, server["major"] == shipped["major"]):
                yield Problem(None, "built-in", f"{name} is not as emicat installs it")
        checksums = _outline_checksums(connection)
        for name, due in shipped["outlines"].items():
            if checksums.get(name) == due["checksum"]:
                continue
            waves = np.array([complex(number) for number in due["fingerprint"].split()])
            if not agree(_fingerprint(connection, name), waves, _TOLERANCES.get(name, TOLERANCE)):
                yield Problem(None, "built-in", f"{name} are not as emicat installs them")


def describe(database: Database) -> Row:
    """The manifest that this catalog would meet."""
    with _describing(database) as (connection, server):
        outlines = {}
        for name, checksum in sorted(_outline_checksums(connection).items()):
            waves = " ".join(f"{wave:.8f}" for wave in _fingerprint(connection, name))
            outlines[name] = {"checksum": checksum, "fingerprint": waves}
        definitions = dict(sorted(_definitions(connection, server).items()))
        restored = {name: _restored(connection, text) for name, text in definitions.items() if _is_statement(text)}
        return {
            "revision": schema.revisions()[-1],
            "major": server["major"],
            "definitions": definitions,
            "restored": {name: text for name, text in restored.items() if text != definitions[name]},
            "outlines": outlines,
        }


@cache
def _manifest() -> Row:
    shipped = json.loads(MANIFEST.read_text("utf-8"))
    if shipped["revision"] != schema.revisions()[-1]:
        raise EmicatError(f"{MANIFEST} does not describe the latest revision: run `{REFRESH}`")
    return shipped


@contextmanager
def _describing(database: Database) -> Iterator[tuple[Connection, Row]]:
    """A transaction in which the server prints definitions in one way. Nothing of it is kept."""
    connection = database.connection
    with database.errors(), connection.transaction(force_rollback=True):
        [server] = connection.execute(_SETTINGS)
        yield connection, server


def _definitions(connection: Connection, server: Row) -> dict[str, str]:
    """By name: the statement that makes whatever the server stores parsed, and a checksum of everything else."""
    found = {}
    for row in connection.execute(Path(__file__).with_name("definitions.sql").read_text("utf-8")):
        definition = row["definition"]
        if not row["is_parsed"]:
            path = rf"(?m)^( SET search_path TO 'pg_catalog'), '{re.escape(server['postgis'].strip(chr(34)))}'"
            definition = hashlib.sha256(re.sub(path, r"\1", definition).encode()).hexdigest()[:32]
        while row["name"] in found:
            row["name"] += " (again)"
        found[row["name"]] = definition
    return found


def _parse_alike(connection: Connection, name: str, own: str, due: str, same_major: bool) -> bool:
    """Whether two statements make the same thing. Each version of PostgreSQL prints them in its own way."""
    if not _is_statement(own) or not _is_statement(due):
        return False
    try:
        return _restored(connection, _restored(connection, own)) == _restored(connection, _restored(connection, due))
    except (psycopg.errors.InsufficientPrivilege, psycopg.errors.ReadOnlySqlTransaction):
        if same_major:
            return False
        warn(f"{name} was not checked: on this version of PostgreSQL that takes the right to make temporary views")
        return True
    except (psycopg.ProgrammingError, psycopg.DataError):
        return False


def _is_statement(definition: str) -> bool:
    return definition.startswith("CREATE")


def _restored(connection: Connection, statement: str) -> str:
    """The statement as this server prints it after running it, as in a restore. Even one version may print it anew."""
    if statement.startswith(_VIEW):
        query = f"SELECT '{_VIEW}' || pg_get_viewdef('pg_temp.shipped'::regclass) AS text"
    else:
        query = "SELECT pg_get_functiondef(oid) AS text FROM pg_proc WHERE pronamespace = pg_my_temp_schema()"
    with connection.transaction(force_rollback=True):
        connection.execute(statement, binary=True)  # in binary, the server takes one statement only
        [row] = connection.execute(query, prepare=False)
    return re.sub(r"^(CREATE OR REPLACE FUNCTION pg_temp)_\d+", r"\1", row["text"])


def _outline_checksums(connection: Connection) -> dict[str, str]:
    rows = connection.execute(
        "SELECT name, encode(sha256(string_agg(hash, '' ORDER BY hash)), 'hex') AS checksum "
        f"FROM (SELECT name, sha256(int4send(place) || wkb) AS hash FROM ({_OUTLINES}) AS o) AS hashed GROUP BY name"
    )
    return {row["name"]: row["checksum"] for row in rows}


def _fingerprint(connection: Connection, name: str) -> np.ndarray:
    """Of all the outlines of a set. Each is turned by an angle of its own, so that no two can be swapped."""
    by_place = defaultdict(list)
    for row in connection.execute(f"SELECT place, wkb FROM ({_OUTLINES}) AS o WHERE name = %s", [name], binary=True):
        by_place[row["place"]].append(row["wkb"])
    turned = [np.exp(1j * place) * fingerprint(shapely.from_wkb(wkbs)) for place, wkbs in by_place.items()]
    return np.sum(turned, axis=0)
