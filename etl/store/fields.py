"""Fields to rows of `emicat.field` and back, and the hashes that identify them.

Plain SQL, because exports read fields.
"""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

from ...core.errors import EmicatError, naming
from ...core.field import Field, Layer, SizeMode
from ...core.grid import Grid
from ...core.period import Period
from ...core.values import Lazy, Values
from ...models.database import Database, Row
from ...models.periods import period_of
from .attributions import ATTRIBUTIONS, EncodedAttribution, StoredAttribution, is_current, stored_attribution
from .grids import load_grid
from .rasters import Stored, stored, typed_strips, unstored

_TEXTS = ("kind", "unit", "species", "basis", "sector", "surface")
_NUMBERS = ("sulfate_share", "om_oc_ratio", "uncertainty")
RASTER_COLUMNS = ("raster_id", "bottom_raster_id", "top_raster_id", "radius_raster_id")


def unstored_field(field: Field) -> Field:
    """The field with the digests that storing it would give. Nothing is stored."""
    if field.kind == "factor":
        field = replace(field, attribution=None)
    if field.attribution and not is_current(field):
        encoded = EncodedAttribution(field)
        for rows, strip in typed_strips(field.grid, field.values):
            encoded.add(strip, rows)
        field = replace(field, attribution=encoded.unstored())
    hashed = partial(unstored, field.grid)
    return replace(field.map_properties(hashed), values=hashed(field.values))


def _description(field: Field) -> tuple[Row, dict[str, Stored | StoredAttribution]]:
    """The columns that describe a stored field, and its rasters and attribution by column. Neither holds a NULL."""
    columns: Row = {name: getattr(field, name) for name in _TEXTS} | {"calendar": field.period.calendar}
    numbers = {name: getattr(field, name) for name in _NUMBERS}
    arrays: dict[str, object] = {"raster_id": field.values}
    varying = []  # a property's column if it is constant, its column if it is given per cell, and its value
    if field.period.climatology:
        columns["climatology"] = [int(year) for year in field.period.climatology]
    if layer := field.layer:
        columns |= {"layer": layer.name, "layer_reference": layer.reference}
        varying += [("bottom_m", "bottom_raster_id", layer.bottom), ("top_m", "top_raster_id", layer.top)]
    if mode := field.mode:
        columns["mode"] = mode.name
        numbers |= {"sigma": mode.sigma, "density_kg_m3": mode.density}
        varying.append(("radius_um", "radius_raster_id", mode.radius))
    for constant, per_cell, value in varying:
        if isinstance(value, Lazy):
            arrays[per_cell] = value
        else:
            numbers[constant] = value
    columns |= {name: float(number) for name, number in numbers.items() if number is not None}
    if field.attribution:
        arrays["attribution_id"] = field.attribution
    rasters = {name: held for name, held in arrays.items() if isinstance(held, Stored | StoredAttribution)}
    assert len(rasters) == len(arrays), "a field is stored before it is described"
    return columns, rasters


def field_digest(field: Field) -> str:
    """The identity of a stored field. It is the same in every catalog, and must never change."""
    columns, rasters = _description(field)
    columns |= {name: values.digest for name, values in rasters.items()}
    columns["period"] = [[start.isoformat(), end.isoformat()] for start, end in field.period.spans]
    return hashlib.sha256(json.dumps(columns, sort_keys=True).encode()).hexdigest()


def content_hash(digests: Iterable[str]) -> str:
    """The identity of a version, from its fields' digests in any order."""
    return hashlib.sha256("".join(sorted(digests)).encode()).hexdigest()


def field_row(field: Field) -> Row:
    """A stored field's columns in `emicat.field`, but for its version, source, grid and period."""
    columns, rasters = _description(field)
    year_shares = _year_shares(field.period)
    return {
        **columns,
        **{name: values.id for name, values in rasters.items()},
        "digest": field_digest(field),
        "total": field.total,
        "years": list(year_shares),
        "year_shares": list(year_shares.values()),
    }


def _year_shares(period: Period) -> dict[int | None, float]:
    """The share of the period in each of its years. A multi-year mean belongs to no year."""
    if period.climatology:
        return {None: 1.0}
    return {year.start.year: overlap.seconds / period.seconds for year, overlap in period.split("year")}


def version_rows(database: Database, version_id: int) -> list[Row]:
    return database.rows("SELECT * FROM emicat.field WHERE version_id = %s ORDER BY id", [version_id])


def load_version(database: Database, version_id: int) -> list[Field]:
    """Every field of a version, of every kind. Values are read when they are asked for."""
    return load_fields(database, version_rows(database, version_id))


def load_fields(database: Database, rows: Sequence[Row]) -> list[Field]:
    """Fields from rows of `emicat.field`."""
    ids = list({row[column] for row in rows for column in RASTER_COLUMNS} - {None})
    with database.errors():
        grids = {id: load_grid(database.connection, id) for id in {row["grid_id"] for row in rows}}
    query = "SELECT id, digest, dtype, total FROM emicat.tiled_raster WHERE id = ANY (%s)"
    rasters = {raster["id"]: raster for raster in database.rows(query, [ids])}
    fields = [_field(database, row, grids[row["grid_id"]], rasters) for row in rows]
    if attribution_ids := list({row["attribution_id"] for row in rows} - {None}):
        found = {row["id"]: row for row in database.rows(f"{ATTRIBUTIONS} WHERE a.id = ANY (%s)", [attribution_ids])}
        for index, (row, field) in enumerate(zip(rows, fields, strict=True)):
            if row["attribution_id"] is None:
                continue
            if row["attribution_id"] not in found:
                raise EmicatError(f"field {row['id']}: its attribution is missing")
            attribution = stored_attribution(database, field.grid.shape, found[row["attribution_id"]])
            fields[index] = replace(field, attribution=attribution)
    return fields


def _field(database: Database, row: Row, grid: Grid, rasters: dict[int, Row]) -> Field:
    def values(column: str) -> Stored:
        if row[column] not in rasters:  # it was purged, and the server words the error
            database.rows("SELECT emicat.require_raster(%s)", [row[column]])
        return stored(database, grid, **rasters[row[column]])

    def constant_or_raster(constant: str, per_cell: str) -> float | Values:
        if row[constant] is None:
            return values(per_cell)
        return row[constant]

    layer = mode = None
    if row["layer"] is not None:
        heights = constant_or_raster("bottom_m", "bottom_raster_id"), constant_or_raster("top_m", "top_raster_id")
        layer = Layer(row["layer"], *heights, row["layer_reference"])
    if row["mode"] is not None:
        radius = constant_or_raster("radius_um", "radius_raster_id")
        mode = SizeMode(row["mode"], radius, row["sigma"], row["density_kg_m3"])
    with naming(f"field {row['id']}"):
        attributes = {name: row[name] for name in _TEXTS + _NUMBERS}
        return Field(grid, values("raster_id"), period=period_of(row), layer=layer, mode=mode, **attributes)
