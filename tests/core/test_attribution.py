"""Attribution through the work on a field, on a synthetic map of boxes."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from emicat.core.attribution import Attribution, StaleAttributionError
from emicat.core.borders import Borders
from emicat.core.crop import window
from emicat.core.field import Field
from emicat.core.geometry import Region
from emicat.core.grid import Grid
from emicat.core.period import Period
from emicat.core.regrid import regrid
from emicat.core.summation import added

GRID = Grid(np.arange(5.0), np.arange(3.0))
LAND = shapely.box(-9, -9, 3.5, 9)
EDGES = {"A": (-9, 1.25), "B": (1.25, 1.5), "C": (1.5, 3.5), "SEA": (3.5, 9)}
BORDERS = Borders(
    "countries", [Region(code, code, shapely.box(w, -9, e, 9)) for code, (w, e) in EDGES.items()], lambda: LAND
)
ONES = {"A": 2.5, "B": 0.5, "C": 4.0, "SEA": 1.0}  # of 1 kg in each cell, by area


def field(values=None, **more):
    return Field(GRID, np.ones(GRID.shape) if values is None else values, "CO", "CO", Period.year(2000), **more)


def stated(*rows):
    cells, codes, kg = map(np.array, zip(*rows, strict=True))
    values = np.bincount(cells, kg, 8).reshape(GRID.shape)
    return field(values, attribution=Attribution.from_rows(GRID.shape, cells, codes, kg))


def totals(field):
    return {code: kg for code, kg in BORDERS.totals(field).items() if kg}


def test_a_row_counts_for_the_region_that_it_states_and_else_by_place():
    made = stated((0, "B", 3.0), (1, "C", 5.0), (1, "", 4.0), (2, "", 1.0), (0, "unknown", 7.0))
    assert totals(made) == pytest.approx({"A": 8, "B": 4, "C": 8})


def test_parts_that_cancel_in_their_cell_are_still_scaled():
    made = stated((1, "A", 3.0), (1, "B", -3.0)).scaled(2).map(lambda strip, _: strip * 5)
    assert totals(made) == pytest.approx({"A": 30, "B": -30})


@pytest.mark.parametrize("seed", range(5))
def test_a_factor_reaches_only_its_region(seed):
    random, made, expected = np.random.default_rng(seed), field(), dict(ONES)
    for _ in range(4):
        factors = {str(code): random.choice([0, 0.5, 3]) for code in random.choice(list(EDGES), 2)}
        made = BORDERS.scaled(made, factors, elsewhere=2)
        expected = {code: kg * factors.get(code, 2) for code, kg in expected.items()}
    assert BORDERS.totals(made) == pytest.approx(expected, rel=1e-12, abs=0)
    assert made.total == pytest.approx(sum(expected.values()))


@pytest.mark.parametrize(
    "target",
    [
        Grid(np.array([-1.0, 4.0]), np.array([-2.0, 2.0])),
        Grid(np.linspace(0, 4, 14), np.linspace(0, 2, 6)),
        Grid(np.linspace(-1e5, 6e5, 4), np.linspace(-1e5, 3e5, 3), "EPSG:3857"),
    ],
)
def test_regions_keep_their_mass_on_another_grid(target):
    halved = BORDERS.scaled(field(), {"B": 0.5})
    assert totals(regrid(halved, target, borders=BORDERS)) == pytest.approx(ONES | {"B": 0.25}, rel=1e-6)
    assert totals(regrid(stated((7, "B", 3.0)), target)) == pytest.approx({"B": 3}, rel=1e-6)


def test_a_crop_keeps_the_parts_of_its_cells():
    cropped = window(GRID, shapely.box(1, 1, 3, 2)).move(stated((0, "C", 1.0), (5, "SEA", 2.0), (6, "A", 4.0)))
    assert totals(cropped) == pytest.approx({"SEA": 2, "A": 4})


def test_a_sum_has_the_totals_of_its_terms_whatever_their_surfaces():
    terms = [stated((1, "SEA", 8.0)), field(), field(surface="land")]
    assert totals(added(terms, BORDERS)) == pytest.approx({"A": 5, "B": 1, "C": 9, "SEA": 9})


def test_a_stale_attribution_is_an_error():
    stale = replace(stated((1, "B", 3.0)), values=np.ones(GRID.shape))
    with pytest.raises(StaleAttributionError):
        totals(stale.map(lambda strip, _: strip * 2))
