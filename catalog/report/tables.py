"""The rows of a report's tables."""

from __future__ import annotations

import json
import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

from ...core.field import Field
from ...core.summation import brief, covered, grouped
from ...core.units import kg_in
from ...core.values import Values
from ...models.database import Row
from ..check import APPROXIMATE, DISPUTED, INCOMPLETE, MISMATCH
from ..plot.subject import Panel
from ..selected_area import sum_known
from ..selected_fields import Part

Amounts = Mapping[Part, float]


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
    return [
        panel.names
        | {"period": panel.when, "fields": len(parts)}
        | {"total": sum_known([amounts.get(part, math.nan) for part in parts]) / kg_in(unit)}
        for panel in panels
        for parts in panel.sides
    ]


def by_year(panels: Sequence[Panel], amounts: Amounts, unit: str) -> list[Row]:
    """The latest year first, so that a table that is cut short keeps every species."""
    rows = []
    for panel in (panel for panel in panels if not panel.first.period.climatology):
        years, times = defaultdict(list), defaultdict(list)
        for part in panel.sides[0]:
            for whole, piece in part.period.split("year"):
                years[whole.start.year].append(amounts.get(part, math.nan) * piece.seconds / part.period.seconds)
                times[whole.start.year].append(piece)
        rows += [
            {"year": year, "period": brief(covered(times[year])), "total": sum_known(kg) / kg_in(unit)} | panel.names
            for year, kg in years.items()
        ]
    return sorted(rows, key=lambda row: -row["year"])


def by_series(amounts: Amounts, unit: str) -> list[Row]:
    rows = []
    for parts in grouped(amounts, lambda p: (p.stored.series, p.period.climatology, p.stored.grid)).values():
        first = parts[0].stored
        own, scale = (unit, kg_in(unit)) if first.kind == "emission" else (first.unit, 1.0)
        total = None if first.kind == "factor" else sum_known([amounts[part] for part in parts]) / scale
        rows.append(
            {"species": first.species, "basis": parts[0].basis, "sector": first.sector, "grid": str(first.grid)}
            | {"period": brief(covered([part.period for part in parts])), "fields": len(parts)}
            | {"total": total, "unit": own, "about": list(dict.fromkeys(_about(part.stored) for part in parts))}
        )
    return rows


def checks(rows: Sequence[Row]) -> list[Row]:
    """The worst first. Their sources and notes are long and repeat, so each is numbered, under `marks`."""
    order = {status: n for n, status in enumerate((MISMATCH, DISPUTED, INCOMPLETE, APPROXIMATE))}
    numbers: dict[str, int] = {}
    marked = []
    for row in sorted(rows, key=lambda row: order.get(row["status"], len(order))):
        marks = {text: numbers.setdefault(text, len(numbers) + 1) for text in (row["source"], row["note"]) if text}
        see = " ".join(f"[{number}]" for number in marks.values())
        marked.append(row | {"period": row["period"] or (row["year"] and str(row["year"])), "marks": marks, "see": see})
    return marked


def of_lineage(records: Sequence[Row], key: str) -> list[Row]:
    return [{"version": f"{r['dataset']}@{r['version']}"} | row for r in records for row in r[key]]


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
        own, scale = (unit, kg_in(unit)) if row["unit"] == "kg" else (row["unit"], 1.0)
        masses = {key: None if row[key] is None else row[key] / scale for key in ("before", "after", "outside")}
        known = row["before"] and row["after"] is not None
        percent = round(100 * (row["after"] - row["before"]) / abs(row["before"]), 5) + 0.0 if known else None
        rows.append(row | masses | {"unit": own, "percent": percent})
    return rows


def _about(field: Field) -> str:
    def number(value: float | Values) -> str:
        return f"{value:g}" if isinstance(value, float) else "(per cell)"

    words = [field.kind] * (field.kind != "emission") + [f"on {field.surface}"] * (field.surface != "any")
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
