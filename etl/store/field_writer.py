"""Storing the rasters, attribution and regional totals of fields. The caller reads one while the last are written."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...core.errors import warn
from ...core.field import Field
from ...core.geometry import footprint
from ...core.region_summary import Summary
from ...core.values import Values, strips
from ...models import parts
from ...models.database import Connection, Database
from .attributions import EncodedAttribution, StoredAttribution, is_current, stored_attribution
from .pipeline import Pipeline, pipeline
from .rasters import RasterWriter, SentRaster, SentTiles, Stored, typed_strips
from .regions import AttributedTotals, RegionalTotals

Submit = Callable[[Field], Future[Field]]


@dataclass
class _Sums:
    """An emission's regional totals, from the strips so far."""

    summary: Summary | None = None
    attributed: AttributedTotals | None = None


@dataclass
class _SentField:
    """A field that has been read whole, and whose tiles have gone before it."""

    field: Field
    values: SentRaster | Stored
    properties: list[SentRaster | Stored]  # in the order of `Field.properties`
    attribution: EncodedAttribution | None
    sums: _Sums


class FieldWriter:
    """Stores fields in `connection`'s transaction."""

    def __init__(self, database: Database, connection: Connection) -> None:
        self.rasters = RasterWriter(database, connection)
        self.totals = RegionalTotals(connection)

    @contextmanager
    def queue(self) -> Iterator[Submit]:
        """A function that reads a field and returns, while the field is stored.

        Its future gives the same field, with all its values `Stored`, and its attribution too.
        """
        with pipeline(self.rasters.connection, self.totals.prepare, self._write) as threads:
            yield partial(self._read, threads)

    def _read(self, threads: Pipeline[SentTiles | _SentField], field: Field) -> Future[Field]:
        """Each strip is read once: for its tiles, its attribution and its totals."""
        field = self._with_usable_attribution(field)
        footprint(field.grid)  # it refuses a grid that is not on the Earth, while the caller can still name its file
        encoded = EncodedAttribution(field) if field.attribution and not is_current(field) else None
        sums = _Sums()
        if encoded and field.kind == "emission":
            sums.attributed = self.totals.attributed(field.grid, encoded.region_set, field.split)
        jobs = []

        def add_up(strip: np.ndarray, rows: slice, bands: list[bytes]) -> None:
            sums.summary = self.totals.on(field.grid).summary(strip, rows).plus(sums.summary)
            if sums.attributed:
                sums.attributed.add(parts.decode(bands, strip, rows), strip, rows)

        def on_strip(strip: np.ndarray, rows: slice) -> None:
            bands = encoded.add(strip, rows) if encoded else []
            if field.kind == "emission":
                jobs.append(threads.add_up(partial(add_up, strip, rows, bands), strip.nbytes))

        def send(values: Values, on_strip: Callable[[np.ndarray, slice], None] | None = None) -> SentRaster | Stored:
            if isinstance(values, Stored):
                return values
            sent = SentRaster(field.grid)
            for rows, strip in typed_strips(field.grid, values):
                jobs.append(threads.tile(partial(sent.tiles, strip, rows), strip.nbytes))
                if on_strip:
                    on_strip(strip, rows)
            return sent

        values = send(field.values, on_strip)
        if encoded and isinstance(field.values, Stored):
            for rows in strips(field.grid.shape):
                on_strip(field.values[rows], rows)
        properties = [send(one) for one in field.properties]
        return threads.put_after(jobs, _SentField(field, values, properties, encoded, sums))

    def _with_usable_attribution(self, field: Field) -> Field:
        if field.attribution is None:
            return field
        if field.kind == "factor":
            return replace(field, attribution=None)
        name = field.attribution.region_set
        if all(region_set.name != name for region_set in self.totals.sets):
            warn(f"whose mass the cells hold is not kept, because this catalog has no region set {name}")
            return replace(field, attribution=None)
        return field

    def _write(self, batch: list[SentTiles | _SentField]) -> list[Field | None]:
        """Each table gets the whole batch's rows together."""
        self.rasters.put_tiles([item for item in batch if isinstance(item, SentTiles)])
        fields = [item for item in batch if isinstance(item, _SentField)]
        self.rasters.add_new(raster for sent in fields for raster in [sent.values, *sent.properties])
        summaries: dict[int, Summary] = {}
        results = [self._finish(item, summaries) if isinstance(item, _SentField) else None for item in batch]
        self.totals.save(summaries)
        return results

    def _finish(self, sent: _SentField, summaries: dict[int, Summary]) -> Field:
        """The stored field. Its totals go into `summaries`, by raster."""
        values = self.rasters.finish(sent.values, partial(self.totals.agree, summary=sent.sums.summary))
        # What an older raster lacks is left to `publish`. Two writers that filled it in here could deadlock.
        is_new = isinstance(sent.values, SentRaster) and sent.values.id is not None
        if is_new and sent.sums.summary is not None:
            summaries[values.id] = sent.sums.summary
        field = sent.field.map_properties(lambda _: self.rasters.finish(sent.properties.pop(0)))
        if sent.attribution:
            field = replace(field, attribution=self._put_attribution(sent.attribution, values, sent.sums.attributed))
        return replace(field, values=values)

    def _put_attribution(
        self, encoded: EncodedAttribution, values: Stored, totals: AttributedTotals | None
    ) -> StoredAttribution | None:
        row = encoded.store(self.rasters.connection, values.id, partial(self.totals.agree_attributed, totals=totals))
        if row is None:
            return None
        if totals:
            self.totals.save_attributed(row["id"], totals)
        return stored_attribution(self.rasters.database, values.shape, row)
