"""From a table whose layout is known to its fields. Readers of shapes and of tabular inventories come in here."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np

from .....core.errors import EmicatError
from .....core.field import Field, Layer
from .....core.grid import Grid
from .....core.options import option, setting
from .....core.period import Period
from .....core.polygon_coverage import expand
from .....core.values import Lazy
from ....formats import labels
from ....formats.cell_lists import listed_field
from ....formats.netcdf.species_and_sectors import surface_of
from ....formats.points import OUTSIDE
from ....formats.shares import Shares
from ....sources.make_field import without_sentinels
from ....sources.source import Options, Source
from . import heights
from .group_units import is_of_whole_day, with_units
from .layout import Layout
from .questions import Questions
from .restated import refuse_rival_columns, without_restated
from .row_groups import RowGroup, group_rows
from .rows import Rows, load_rows
from .totals import without_totals

# From the rows, which of them have a place, and whether their values are per area; owners count those with a place.
Placer = Callable[[Rows, np.ndarray, bool], tuple[Grid, Shares]]

_DAY = timedelta(days=1)


@dataclass(frozen=True, eq=False)
class _Placed:
    """A group's values in the cells of the grid, in one class of height."""

    group: RowGroup
    height_class: int
    rows: np.ndarray
    cells: np.ndarray
    values: np.ndarray


def table_fields(source: Source, options: Options, layout: Layout, place: Placer, questions: Questions) -> list[Field]:
    """`questions` holds what the caller has found open. They are asked together with those that the rows raise."""
    source.attributes.update(title="\n".join(layout.table.title), sheet=layout.table.sheet, columns=layout.columns)
    layout.ask_for_values(questions, options)
    if not options.variables:
        refuse_rival_columns(layout)
    rows = load_rows(source, layout)
    groups = group_rows(source, layout, rows, options, questions)
    groups = with_units(source, layout, groups, options, questions)
    has_place = ~np.isnan(rows.coordinates.sum(axis=0))
    _ask_about_unplaced(layout, rows, groups, has_place, options, questions)
    questions.refuse_if_any()
    if layout.may_repeat:
        groups = without_restated(source, rows, groups, options)
        groups = without_totals(source, layout, rows, groups, options)

    per_area = any(labels.is_per_area(group.units or "") for group in groups)
    grid, shares = place(rows, has_place, per_area)
    shares = shares._replace(owner=np.flatnonzero(has_place)[shares.owner])
    _report_losses(source, layout, rows, groups, has_place, shares, options)
    starts = np.searchsorted(shares.owner, np.arange(len(has_place) + 1))
    placed = [part for group in groups for part in _place(source, group, rows, shares, starts)]
    layers = _layers(layout, rows, grid, placed, options)
    fields = labels.sum_by_series(
        _field(source, options, grid, rows, part, layers.get(_layer_key(part, options))) for part in placed
    )
    if _lists_events(layout, groups, options):
        fields += _empty_days(source, fields)
    return fields


def _ask_about_unplaced(
    layout: Layout, rows: Rows, groups: list[RowGroup], has_place: np.ndarray, options: Options, questions: Questions
) -> None:
    if not has_place.any():
        raise EmicatError("none of its rows has a place")
    lacking = _counted(groups, ~has_place)
    if len(lacking) and options.extra.get("unplaced", "").lower() != "drop":
        where = layout.table.row_name(int(rows.lines[lacking[0]]))
        if not layout.has_shapes:
            where += f", column {layout.coordinates[int(np.isnan(rows.coordinates[:, lacking[0]]).argmax())]}"
        questions.ask(
            f"it has rows with no place ({len(lacking):,}), the first on {where}", setting("unplaced", "drop")
        )


def _counted(groups: list[RowGroup], chosen: np.ndarray) -> np.ndarray:
    """Those of the chosen rows that have a value in some group."""
    return np.unique(np.concatenate([group.rows[chosen[group.rows] & ~np.isnan(group.values)] for group in groups]))


def _report_losses(
    source: Source,
    layout: Layout,
    rows: Rows,
    groups: list[RowGroup],
    has_place: np.ndarray,
    shares: Shares,
    options: Options,
) -> None:
    unplaced = _counted(groups, ~has_place)
    if len(unplaced):
        source.warn(f"rows with no place ({len(unplaced):,}) are left out, with {_share_lost(groups, ~has_place)}")
    is_outside = shares.cell == OUTSIDE
    beyond = np.bincount(shares.owner[is_outside], shares.share[is_outside], len(has_place))
    outside = _counted(groups, beyond > 0)
    if not len(outside):
        return
    noun = "shapes" if layout.has_shapes else "points"
    if options.extra.get("outside", "").lower() != "drop":
        raise EmicatError(
            f"{len(outside):,} of its {noun} lie outside the grid, the first on "
            f"{layout.table.row_name(int(rows.lines[outside[0]]))}: give a wider {option('grid')}, "
            f"or {setting('outside', 'drop')}"
        )
    whole = np.bincount(shares.owner, shares.share, len(has_place))
    lost = np.divide(beyond, whole, out=np.zeros(len(whole)), where=whole > 0)
    source.warn(f"{len(outside):,} {noun} outside the grid are left out, with {_share_lost(groups, lost)}")


def _share_lost(groups: list[RowGroup], lost: np.ndarray) -> str:
    """For the species that lose most. `lost` is the share of each row."""
    sums = defaultdict(lambda: np.zeros(2))
    for group in groups:
        sizes = np.abs(np.nan_to_num(group.values)) * group.scale
        sums[group.species] += sizes @ lost[group.rows], sizes.sum()
    shares = sorted(((part / (whole or 1), species) for species, (part, whole) in sums.items()), reverse=True)
    return ", ".join(f"{share:.2%} of its {species}" for share, species in shares[:5])


def _place(source: Source, group: RowGroup, rows: Rows, shares: Shares, starts: np.ndarray) -> Iterator[_Placed]:
    values = without_sentinels(source, group.values[np.newaxis])[:][0]
    row, entry = expand(starts[group.rows], starts[group.rows + 1])
    inside = shares.cell[entry] != OUTSIDE
    row, entry = row[inside], entry[inside]
    indexes, cells, values = group.rows[row], shares.cell[entry], values[row] * shares.share[entry]
    if rows.heights is None or not len(indexes):
        yield _Placed(group, heights.UNKNOWN, indexes, cells, values)
        return
    classes = heights.classes(rows.heights[indexes])
    for number in np.unique(classes[~np.isnan(values)]).tolist():
        own = classes == number
        yield _Placed(group, number, indexes[own], cells[own], values[own])


def _layer_key(part: _Placed, options: Options) -> tuple:
    """What the groups that are added up into one field have in common."""
    group = part.group
    return group.species.casefold(), (options.sector or group.sector).casefold(), group.period, part.height_class


def _layers(layout: Layout, rows: Rows, grid: Grid, placed: list[_Placed], options: Options) -> dict[tuple, Layer]:
    if not layout.heights or rows.heights is None:
        return {}
    members = defaultdict(list)
    for part in placed:
        if part.height_class != heights.UNKNOWN:
            members[_layer_key(part, options)].append(part)
    layers = {}
    for key, parts in members.items():
        cells = np.concatenate([part.cells for part in parts])
        metres = np.concatenate([rows.heights[part.rows] for part in parts])
        masses = np.concatenate([part.values * part.group.scale for part in parts])
        layers[key] = layout.heights.layer(parts[0].height_class, grid, cells, metres, masses)
    return layers


def _field(source: Source, options: Options, grid: Grid, rows: Rows, part: _Placed, layer: Layer | None) -> Field:
    group = part.group
    countries = None
    if rows.countries:
        countries = np.array(rows.countries.names)[rows.countries.index[part.rows]]
    basis = group.tags.get("basis") or None
    settled = replace(options, units=group.units)
    field = listed_field(
        source, settled, grid, part.cells, part.values, None, group.species, group.period, basis, countries
    )
    sector = options.sector or group.sector
    return labels.with_tags(replace(field, sector=sector, surface=surface_of(sector), layer=layer), group.tags, source)


def _lists_events(layout: Layout, groups: list[RowGroup], options: Options) -> bool:
    """Whether the rows are what happened on single days, so that a day with no row had nothing."""
    gaps = options.extra.get("gaps", "").lower()
    if gaps not in ("", "zero", "missing"):
        raise EmicatError(f"{setting('gaps')} takes zero or missing")
    if gaps or options.kind == "factor":
        return gaps == "zero"
    if not layout.may_repeat or "start" in layout.labels or len(layout.coordinates) == 4:
        return False
    return all(group.period.end - group.period.start == _DAY and is_of_whole_day(group.units) for group in groups)


def _empty_days(source: Source, fields: list[Field]) -> list[Field]:
    """A field of zeros for each stretch that a series lacks, from the table's first day to its last."""
    first, last = min(field.period.start for field in fields), max(field.period.end for field in fields)
    width = fields[0].grid.shape[1]
    zeros = Lazy(fields[0].grid.shape, lambda rows: np.zeros((rows.stop - rows.start, width)), 0.0)
    by_series = defaultdict(list)
    for field in sorted(fields, key=lambda field: field.period.start):
        by_series[tuple(name.casefold() for name in field.series)].append(field)
    empty = []
    for series in by_series.values():
        like = series[0]
        if like.layer and not isinstance(like.layer.bottom, float):
            like = replace(like, layer=replace(like.layer, bottom=0.0, top=0.0))
        starts = [first, *(field.period.end for field in series)]
        ends = [*(field.period.start for field in series), last]
        for start, end in zip(starts, ends, strict=True):
            if start < end:
                period = Period.between(start, end, like.period.calendar)
                empty.append(replace(like, values=zeros, period=period, attribution=None))
    if empty:
        source.attributes["gaps"] = "zero"
    unlisted = (last - first).days - len({field.period.start for field in fields})
    if empty and unlisted > 0:
        source.warn(f"days with no row ({unlisted:,}) are read as zero; see {setting('gaps', 'missing')}")
    return empty
