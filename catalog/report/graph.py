"""The lineage graph's layout, in pixels. The template draws it as SVG.

Each version has a row, the oldest on top, with its source files to its left. An arrow that skips rows bows out
to the right, so no arrow crosses a box, whatever the graph.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter

from ...models.database import Row

MOST_VERSIONS = 40
_FILES = 3  # named for each version
_WIDTH, _HEIGHT, _GAP, _BOW = 340, 68, 34, 150
_LETTERS = 44


@dataclass(frozen=True)
class Box:
    x: int
    y: int
    kind: str  # files, version, subject or retracted
    lines: list[str]
    full: str
    width: int = _WIDTH
    height: int = _HEIGHT


@dataclass
class Graph:
    width: int
    height: int
    left_out: int
    boxes: list[Box] = field(default_factory=list)
    arrows: list[str] = field(default_factory=list)  # SVG paths


def lineage_graph(records: Sequence[Row]) -> Graph:
    """From the records of `lineage`. Only the nearest versions of a very long one are drawn."""
    drawn = {f"{record['dataset']}@{record['version']}": record for record in records[:MOST_VERSIONS]}
    parents = {ref: [parent for parent in record["inputs"] if parent in drawn] for ref, record in drawn.items()}
    try:
        order = list(TopologicalSorter(parents).static_order())
    except CycleError:  # only in a catalog that was tampered with
        order = list(reversed(drawn))
    x = 2
    if any(record["sources"] for record in drawn.values()):
        x += _WIDTH + 50
    graph = Graph(x + _WIDTH + _BOW, len(order) * (_HEIGHT + _GAP) - _GAP + 4, len(records) - len(drawn))
    tops = {ref: 2 + n * (_HEIGHT + _GAP) for n, ref in enumerate(order)}
    for ref, y in tops.items():
        record = drawn[ref]
        if record["retracted"] is not None:
            kind = "retracted"
        elif record is records[0]:
            kind = "subject"
        else:
            kind = "version"
        graph.boxes.append(Box(x, y, kind, [_fitted(line) for line in (ref, *_described(record))], ref))
        if record["sources"]:
            lines = _file_names(record["sources"])
            graph.boxes.append(Box(2, y, "files", list(map(_fitted, lines)), "\n".join(lines)))
            graph.arrows.append(f"M{2 + _WIDTH} {y + _HEIGHT // 2}H{x - 1}")
        graph.arrows += [_arrow(x, tops[parent], y) for parent in parents[ref]]
    return graph


def _file_names(sources: Sequence[Row]) -> list[str]:
    names = [source["name"] for source in sources]
    if len(names) <= _FILES:
        return names
    listed = names[: _FILES - 1]
    return [*listed, f"and {len(names) - len(listed):,} more files"]


def _described(record: Row) -> list[str]:
    activity = record["activity"]
    marks = [mark for mark in ("synthetic", "retracted", "purged") if record[mark] not in (None, False)]
    steps = ", ".join(dict.fromkeys(row["op"] for row in record["mass_balance"] if row["op"] != activity["kind"]))
    return [
        f"{activity['kind']}: {steps}" if steps else activity["kind"],
        ", ".join([f"{activity['finished_at']:%Y-%m-%d}", *marks]),
    ]


def _arrow(x: int, parent: int, child: int) -> str:
    rows = (child - parent) // (_HEIGHT + _GAP)
    if rows == 1:
        return f"M{x + _WIDTH // 2} {parent + _HEIGHT}V{child - 1}"
    side, start, end = x + _WIDTH + 1, parent + _HEIGHT * 2 // 3, child + _HEIGHT // 3
    bow = side + min(30 + 18 * abs(rows), _BOW + 30)
    return f"M{side} {start}C{bow} {start} {bow} {end} {side} {end}"


def _fitted(text: str) -> str:
    """Cut in the middle to fit a box."""
    if len(text) <= _LETTERS:
        return text
    half = _LETTERS // 2
    return f"{text[:half]}…{text[-(half - 1) :]}"
