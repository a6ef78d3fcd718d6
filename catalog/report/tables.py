"""The rows of a report's tables."""

from __future__ import annotations

import json
import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import datetime
from itertools import zip_longest
from typing import Any

import numpy as np

from ...core.field import Field
from ...core.summation import covered, grouped
from ...core.units import kg_in
from ...core.values import Values
from ...models.database import Row
from ..check import APPROXIMATE, DISPUTED, INCOMPLETE, MISMATCH
from ..plot.subject import Panel
from ..selected_area import sum_estimates
from ..selected_fields import SelectedField

Amounts = Mapping[SelectedField, np.ndarray]  # kg, with its bounds if it is a part of the world's
_NO_DATA = np.full(1, np.nan)


def shown(value: Any, most: int = 400) -> str:
    """Any value as plain text of at most `most` characters. The template escapes it."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "–"
    if isinstance(value, float):
        return f"{value:.7g}"
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%d %H:%M:%S} UTC"
    if isinstance(value, dict):
        value = "\n".join(f"{key}: {_flat(item)}" for key, item in value.items() if item not in (None, [], {}))
    elif isinstance(value, list):
        value = "\n".join(map(_flat, value))
    text = re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]", " ", str(value))
    return text if len(text) <= most else f"{text[:most]}… ({len(text) - most:,} more characters)"


def by_species(panels: Sequence[Panel], amounts: Amounts, unit: str) -> list[Row]:
    rows = []
    for panel in panels:
        [fields] = panel.sides
        kg = [amounts[field] for field in fields if field in amounts]
        rows.append(panel.names | {"period": panel.when, "fields": len(fields)} | _sums(kg, kg_in(unit)))
    return rows


def by_year(panels: Sequence[Panel], amounts: Amounts, unit: str) -> list[Row]:
    """The latest year first, so that a table that is cut short keeps every species."""
    rows = []
    for panel in panels:
        if panel.first.period.climatology:
            continue
        years, times = defaultdict(list), defaultdict(list)
        for field in panel.sides[0]:
            for whole, piece in field.period.split("year"):
                years[whole.start.year].append(amounts.get(field, _NO_DATA) * piece.seconds / field.period.seconds)
                times[whole.start.year].append(piece)
        rows += [
            {"year": year, "period": covered(times[year]).brief()} | _sums(kg, kg_in(unit)) | panel.names
            for year, kg in years.items()
        ]
    return sorted(rows, key=lambda row: -row["year"])


def by_series(amounts: Amounts, unit: str) -> list[Row]:
    rows = []
    series = grouped(amounts, lambda field: (field.stored.series, field.period.climatology, field.stored.grid))
    for fields in series.values():
        first = fields[0].stored
        kg = [amounts[field] for field in fields]
        row = {
            "species": first.species,
            "basis": fields[0].basis,
            "sector": first.sector,
            "grid": str(first.grid),
            "period": covered([field.period for field in fields]).brief(),
            "fields": len(fields),
            **_sums(kg, 1.0),
            "unit": first.unit,
            "about": list(dict.fromkeys(_about(field.stored) for field in fields)),
        }
        if first.kind == "emission":
            row.update(_sums(kg, kg_in(unit)), unit=unit)
        elif first.kind == "factor":
            row.update(_sums([], 1.0))
        rows.append(row)
    return rows


def checks(rows: Sequence[Row]) -> list[Row]:
    """The worst first. Their sources and notes are long and repeat, so each is numbered, under `marks`."""
    order = {status: n for n, status in enumerate((MISMATCH, DISPUTED, INCOMPLETE, APPROXIMATE))}
    numbers: dict[str, int] = {}
    marked = []
    for row in sorted(rows, key=lambda row: order.get(row["status"], len(order))):
        marks = {}
        for text in filter(None, (row["source"], row["note"])):
            marks[text] = numbers.setdefault(text, len(numbers) + 1)
        see = " ".join(f"[{number}]" for number in marks.values())
        period = row["period"]
        if not period and row["year"]:
            period = str(row["year"])
        marked.append(row | {"period": period, "marks": marks, "see": see})
    return marked


def of_lineage(records: Sequence[Row], key: str) -> list[Row]:
    return [{"version": f"{record['dataset']}@{record['version']}"} | row for record in records for row in record[key]]


def steps(records: Sequence[Row]) -> list[Row]:
    """All the factors in a few rows: how many each step applied, and their range."""
    rows = []
    for same in grouped(of_lineage(records, "factors"), lambda row: (row["version"], row["step"])).values():
        values = [row["factor"] for row in same if row["factor"] is not None]
        counts = {"factors": len(same), "per_cell": len(same) - len(values) or None}
        rows.append(same[0] | counts | {"least": min(values, default=None), "greatest": max(values, default=None)})
    return rows


def balances(records: Sequence[Row], unit: str) -> list[Row]:
    rows = []
    for row in of_lineage(records, "mass_balance"):
        before, after = row["before"], row["after"]
        row["percent"] = None
        if before and after is not None:
            row["percent"] = round(100 * (after - before) / abs(before), 5) + 0.0  # adding 0 turns -0 into 0
        if row["unit"] == "kg":
            row["unit"] = unit
            for key in ("before", "after", "outside"):
                if row[key] is not None:
                    row[key] /= kg_in(unit)
        rows.append(row)
    return rows


def _sums(estimates: Sequence[np.ndarray], kg_per_unit: float) -> Row:
    sums = [kg / kg_per_unit for kg in sum_estimates(estimates)]
    return dict(zip_longest(("total", "low", "high"), sums))


def _about(field: Field) -> str:
    def number(value: float | Values) -> str:
        return f"{value:g}" if isinstance(value, float) else "(per cell)"

    words = []
    if field.kind != "emission":
        words.append(field.kind)
    if field.surface != "any":
        words.append(f"on {field.surface}")
    if layer := field.layer:
        heights = f"{number(layer.bottom)} to {number(layer.top)} m above {layer.reference}"
        words.append(layer.name if heights == "0 to 0 m above ground" else f"{layer.name}: {heights}")
    if mode := field.mode:
        words.append(f"{mode.name}: radius {number(mode.radius)} µm, sigma {mode.sigma:g}")
    if field.uncertainty is not None:
        words.append(f"±{100 * field.uncertainty:.3g}%")
    return "; ".join(words)


def _flat(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)
