"""What an ingest would store, worked out without a database."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import replace
from typing import Any

from ...core.double_counting import refuse_double_counts
from ...core.errors import EmicatError
from ...core.field import Field
from ...core.period import Period
from ...core.values import Lazy
from ..readers.base import Reader
from ..sources.discovery import Data, gather
from ..sources.source import Options, Source
from .plan import Release, plan, split_arguments
from .validate import conclude, has_values, naming_source, read


def inspect(paths: Data, *, strict: bool = False, **arguments: Any) -> list[dict[str, Any]]:
    """A row for each time series of each file. It takes the arguments of an ingest, and fails wherever that would."""
    options, about, reader = split_arguments(arguments)
    rows = []
    with gather(paths) as sources:
        for release in plan(sources, options, about, reader):
            rows += _release_rows(release, options, strict)
    return rows


def _release_rows(release: Release, options: Options, strict: bool) -> list[dict[str, Any]]:
    rows, all_fields, origins = [], [], []
    version = {"dataset": release.about.dataset, "version": release.about.version}
    for source, reader in release.files:
        fields = _summed_fields(source, reader, options, strict)
        all_fields += fields
        origins += [source.name] * len(fields)
        by_series = defaultdict(list)
        for field in fields:
            by_series[field.series].append(field)
        file = {"file": source.name, "reader": reader.name}
        for series in by_series.values():
            rows.append({**file, **version, **_describe(series), "file_units": ", ".join(source.units)})
    if not all_fields:
        first_source, _ = release.files[0]
        raise EmicatError(f"{first_source.name}: it holds no fields, so there is nothing to store")
    refuse_double_counts(all_fields, origins)
    return rows


def _summed_fields(source: Source, reader: Reader, options: Options, strict: bool) -> list[Field]:
    """A file's checked fields with their totals only, so that a whole inventory fits in memory."""
    fields = []
    with naming_source(source):
        for field in read(source, reader, options):
            summed = _without_values(field)
            if summed.total or has_values(source, field):
                fields.append(summed)
        conclude(source, fields, options, strict)
    return fields


def _without_values(field: Field) -> Field:
    total = field.total
    if not math.isfinite(total):
        raise EmicatError(f"{field} has an infinite value")
    total_only = Lazy(field.grid.shape, NotImplemented, total)
    return replace(field.map_properties(lambda _: total_only), values=total_only)


def _describe(series: list[Field]) -> dict[str, Any]:
    first = series[0]
    spans = tuple(span for field in series for span in field.period.spans)
    return {
        "species": first.species,
        "basis": first.basis,
        "sector": first.sector,
        "surface": first.surface,
        "layer": first.layer and first.layer.name,
        "mode": first.mode and first.mode.name,
        "period": str(Period(spans, climatology=first.period.climatology)),
        "fields": len(series),
        "grid": str(first.grid),
        "value": sum(field.total for field in series),
        "unit": first.unit,
    }
