"""What the activity log holds, and logging an export.

An export is logged in plain SQL, so that it need not import SQLAlchemy. `records.add_activity` logs the rest.
"""

from __future__ import annotations

import dataclasses
import getpass
import json
import math
import os
import platform
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from importlib.metadata import version
from typing import Any
from uuid import UUID, uuid4

from psycopg import sql
from psycopg.types.json import Jsonb

from ...core.period import Period
from ...models.database import Connection, Row
from ...models.periods import to_multirange


@dataclass(frozen=True)
class Balance:
    """One species before and after a step: a row of `emicat.mass_balance`."""

    step: int
    op: str
    species: str
    basis: str
    before: float | None
    after: float | None
    outside: float | None = None
    unit: str = "kg"


@dataclass(frozen=True)
class Factor:
    """A row of `emicat.scaling_factor`. None in the scope means all."""

    step: int
    op: str
    factor: float | None
    species: str | None = None
    sector: str | None = None
    region: str | None = None
    period: Period | None = None
    inputs: Mapping[str, Any] = field(default_factory=dict)
    source: str | None = None


@dataclass
class Activity:
    """What is about to be logged."""

    kind: str
    parameters: Mapping[str, Any]
    inputs: list[int] = field(default_factory=list)  # version ids
    balances: list[Balance] = field(default_factory=list)
    factors: list[Factor] = field(default_factory=list)
    outputs: list[Row] = field(default_factory=list)  # name, size, sha256
    uuid: UUID = field(default_factory=uuid4)
    started_at: datetime | None = None  # by the server's clock; by default, when the transaction began


def software() -> str:
    return f"emicat {version('emicat')}, Python {platform.python_version()}, numpy {version('numpy')}"


def os_user() -> str:
    try:
        name = getpass.getuser()
    except (KeyError, OSError):
        name = f"uid {os.getuid()}"
    return f"{name}@{platform.node()}"


def activity_row(connection: Connection, activity: Activity) -> Row:
    """The columns of `emicat.activity` that the client gives."""
    [server] = connection.execute(
        "SELECT now(), split_part(current_setting('server_version'), ' ', 1) AS postgresql, extversion AS postgis "
        "FROM pg_extension WHERE extname = 'postgis'"
    )
    return {
        "uuid": activity.uuid,
        "kind": activity.kind,
        "started_at": activity.started_at or server["now"],
        "os_user": os_user(),
        "parameters": plain(activity.parameters),
        "software": f"{software()}, PostgreSQL {server['postgresql']}, PostGIS {server['postgis']}",
    }


def log(connection: Connection, activity: Activity) -> int:
    """Log an export in the connection's transaction, and return its id."""
    assert not activity.factors, "an activity with factors is logged by records.add_activity"
    row = activity_row(connection, activity)
    [link] = connection.execute(
        "INSERT INTO emicat.activity (uuid, kind, started_at, os_user, parameters, software) VALUES "
        "(%(uuid)s, %(kind)s, %(started_at)s, %(os_user)s, %(parameters)s, %(software)s) RETURNING id AS activity_id",
        row | {"parameters": Jsonb(row["parameters"])},
    )
    add_rows(connection, "activity_input", [link | {"version_id": id} for id in set(activity.inputs)])
    add_rows(connection, "mass_balance", [link | plain(balance) for balance in activity.balances])
    add_rows(connection, "output", [link | plain(output) for output in activity.outputs])
    return link["activity_id"]


def add_rows(connection: Connection, table: str, rows: Iterable[Row]) -> None:
    """Insert many rows at once, by COPY. A column that some of them leave out is NULL there."""
    rows = list(rows)
    if not rows:
        return
    columns = list(dict.fromkeys(name for row in rows for name in row))
    names = sql.SQL(", ").join(map(sql.Identifier, columns))
    statement = sql.SQL("COPY {} ({}) FROM STDIN").format(sql.Identifier("emicat", table), names)
    with connection.cursor().copy(statement) as copy:
        for row in rows:
            copy.write_row([_adapted(row.get(name)) for name in columns])


def _adapted(value: Any) -> Any:
    if isinstance(value, Period):
        return to_multirange(value)
    if isinstance(value, dict):
        return Jsonb(value)
    return value


def plain(value: Any) -> Any:
    """`value` as JSON that PostgreSQL accepts: no NaN, no NUL, and nothing that is not Unicode."""
    if dataclasses.is_dataclass(value) and not isinstance(value, type | Period):
        value = {item.name: getattr(value, item.name) for item in dataclasses.fields(value)}
    elif hasattr(value, "tolist"):
        value = value.tolist()  # pyright: ignore[reportAttributeAccessIssue]
    if isinstance(value, Mapping):
        return {plain(str(key)): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return json.dumps(value)
    if value is None or isinstance(value, int | float):
        return value
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    return str(value).replace("\0", "").encode(errors="replace").decode()
