"""Running the SQL that pg_restore prints, on a server that may differ from the one that was backed up."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import IO

from ...core.errors import EmicatError
from ...models.database import Connection

_COPY = re.compile(rb"COPY emicat\..* FROM stdin;\n")
_FUNCTION_BODY = re.compile(rb"(\n    AS (\$\w*\$).*?\2)", re.S)
_POSTGIS_SCHEMA = re.compile(rb'\n    rast ("(?:[^"]|"")+"|\w+)\.raster\b')
# psql's own commands, timeouts that an older server does not know, and the schema, which is there already.
_NOT_NEEDED = re.compile(rb"^(\\(un)?restrict .*|SET \w+_timeout = 0;|CREATE SCHEMA emicat;)$", re.M)
_COMPRESSION = re.compile(rb"^ALTER TABLE .* SET COMPRESSION lz4;$", re.M)
_IF_SUPPORTED = rb"DO $$ BEGIN \g<0> EXCEPTION WHEN feature_not_supported THEN NULL; END $$;"


def run_script(connection: Connection, script: IO[bytes]) -> None:
    """Run it in the connection's transaction. The caller must check that pg_restore ended well before it commits."""
    [postgis] = connection.execute(
        "SELECT extnamespace::regnamespace::text AS schema FROM pg_extension WHERE extname = 'postgis'"
    )
    new_schema = postgis["schema"].encode()
    old_schema = None
    for statements, copy_statement in _sections(script):
        old_schema = old_schema or _postgis_schema(statements)
        connection.execute(_adapted(statements, old_schema, new_schema))
        if copy_statement:
            with connection.cursor() as cursor, cursor.copy(copy_statement) as copy:
                for row in _rows(script):
                    copy.write(row)
    connection.execute("RESET ALL; SET client_encoding = 'UTF8'")
    connection.set_up()


def _sections(script: IO[bytes]) -> Iterator[tuple[bytes, bytes | None]]:
    """Each run of statements, and the COPY that follows it. The caller reads that COPY's rows."""
    lines = []
    for line in script:
        if _COPY.fullmatch(line):
            yield b"".join(lines), line
            lines = []
        else:
            lines.append(line)
    yield b"".join(lines), None


def _rows(script: IO[bytes]) -> Iterator[bytes]:
    for line in script:
        if line == b"\\.\n":
            return
        if line.endswith(b"\n"):
            yield line
    raise EmicatError("it is damaged or cut short, so nothing was changed")


def _postgis_schema(statements: bytes) -> bytes:
    """Where PostGIS was, by the type of the tiles."""
    found = _POSTGIS_SCHEMA.search(statements)
    if not found:
        raise EmicatError("it is damaged, or is not a backup that `emicat db backup` wrote")
    return found[1]


def _adapted(statements: bytes, old_schema: bytes, new_schema: bytes) -> bytes:
    """With PostGIS where this server has it, and lz4 if it has that. Functions' bodies are sealed, and stay."""
    qualified = re.compile(rb'(?<![\w."])' + re.escape(old_schema) + rb"\.(?=\S)")
    pieces = _FUNCTION_BODY.split(statements)  # text, body, the body's quote, text, ...
    del pieces[2::3]
    for index in range(0, len(pieces), 2):
        text = _NOT_NEEDED.sub(b"", pieces[index])
        text = _COMPRESSION.sub(_IF_SUPPORTED, text)
        text = qualified.sub(lambda _: new_schema + b".", text)
        pieces[index] = text.replace(_search_path(old_schema), _search_path(new_schema))
    return b"".join(pieces)


def _search_path(postgis_schema: bytes) -> bytes:
    """A function's search path, as pg_dump spells it."""
    name = postgis_schema.strip(b'"').replace(b'""', b'"').replace(b"'", b"''")
    return b"SET search_path TO 'pg_catalog', '" + name + b"', 'pg_temp'"
