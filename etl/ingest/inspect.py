"""What an ingest would store, worked out without a database."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...core.double_counting import refuse_double_counts
from ...core.errors import EmicatError
from ...core.field import Field
from ...core.names import check_name
from ...core.period import Period
from ...core.values import Lazy
from ..readers.base import Reader
from ..sources.discovery import gather
from ..sources.source import About, Options
from .plan import plan
from .validate import conclude, has_values, naming_source, read


def inspect(
    paths: Sequence[str | Path], options: Options, about: About, reader: Reader | None = None, strict: bool = False
) -> list[dict[str, Any]]:
    """A row for each time series of each file. It fails wherever an ingest would."""
    rows = []
    with gather(paths) as sources:
        for release in plan(sources, options, about, reader):
            check_name(release.about.dataset, "--dataset")
            check_name(release.about.version, "--version")
            everything, origins = [], []
            for source, chosen in release.files:
                with naming_source(source):
                    fields = [
                        summed
                        for field in read(source, chosen, options)
                        if (summed := _summed(field)).total or has_values(source, field)
                    ]
                    conclude(source, fields, options, strict)
                everything += fields
                origins += [source.name] * len(fields)
                series = defaultdict(list)
                for field in fields:
                    series[field.series].append(field)
                head = {"file": source.name, "reader": chosen.name}
                head |= {"dataset": release.about.dataset, "version": release.about.version}
                rows += [head | _describe(run) | {"file_units": ", ".join(source.units)} for run in series.values()]
            if not everything:
                raise EmicatError(f"{release.files[0][0].name}: it holds no fields, so there is nothing to store")
            refuse_double_counts(everything, origins)
    return rows


def _summed(field: Field) -> Field:
    """The field with its total only, so that a whole inventory fits in memory."""
    hollow = Lazy(field.grid.shape, NotImplemented, total := field.total)
    if not math.isfinite(total):
        raise EmicatError(f"{field} has an infinite value")
    return replace(field.map_properties(lambda _: hollow), values=hollow)


def _describe(run: list[Field]) -> dict[str, Any]:
    first = run[0]
    spans = tuple(span for field in run for span in field.period.spans)
    return {
        "species": first.species,
        "basis": first.basis,
        "sector": first.sector,
        "surface": first.surface,
        "layer": first.layer and first.layer.name,
        "mode": first.mode and first.mode.name,
        "period": str(Period(spans, climatology=first.period.climatology)),
        "fields": len(run),
        "grid": str(first.grid),
        "value": sum(field.total for field in run),
        "unit": first.unit,
    }
