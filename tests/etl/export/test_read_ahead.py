"""Fields that are fetched ahead, or only in some columns, have the values that were stored."""

import threading

import numpy as np
import pytest
import xarray as xr

from emicat.core.errors import EmicatError
from emicat.core.grid import Grid
from emicat.core.period import Period
from emicat.core.regrid import regridder
from emicat.etl.export import read_ahead
from emicat.etl.export.read_ahead import ReadAhead, in_columns
from emicat.etl.store.fields import load_version
from emicat.etl.store.selection import resolve

from support.data import store
from support.exports import emission
from support.tampering import tamper

GRID = Grid.regular(-180, -90, 2, 2, 180, 90)
SECTORS = ("energy", "waste", "solvents")
KG = np.random.default_rng(0).uniform(1, 2, (4, len(SECTORS), *GRID.shape))  # by year and sector
BY_YEAR = list(np.ndindex(KG.shape[:2]))


@pytest.fixture
def fields(database):
    """By year and sector."""
    made = [emission("CO", KG[at], Period.year(2000 + at[0]), grid=GRID, sector=SECTORS[at[1]]) for at in BY_YEAR]
    store(database, "inv@1", made)
    return load_version(database, resolve(database, "inv")["version_id"])


def by_year_and_sector(fields):
    return {(field.period.start.year - 2000, SECTORS.index(field.sector)): field.values for field in fields}


@pytest.fixture
def fetches(monkeypatch):
    """For each field that is fetched, whether another thread does it."""
    made, fetch_tiles = [], read_ahead.fetch_tiles

    def recorded(connection, raster_ids, *cells):
        made.extend([threading.current_thread() is not threading.main_thread()] * len(raster_ids))
        return fetch_tiles(connection, raster_ids, *cells)

    monkeypatch.setattr(read_ahead, "fetch_tiles", recorded)
    return made


@pytest.mark.parametrize("by_series", [False, True])
def test_fields_read_in_a_writers_order_are_fetched_ahead_and_once(database, fields, fetches, by_series):
    sectors = list(dict.fromkeys(SECTORS.index(field.sector) for field in fields))
    order = [(year, sector) for year in range(4) for sector in sectors]
    if by_series:
        order = [(year, sector) for sector in sectors for year in range(4)]
    with ReadAhead(database) as ahead:
        values = by_year_and_sector(ahead.over(fields))
        for at in order:
            assert np.array_equal(values[at][:], KG[at])
    assert sorted(fetches) == [False] * 2 + [True] * 10


def test_any_order_of_fields_rows_and_columns_gives_what_was_stored(database, fields):
    random = np.random.default_rng(1)
    with ReadAhead(database) as ahead:
        values = by_year_and_sector(ahead.over(fields))
        for _ in range(30):
            rows, columns = (slice(*sorted(random.choice(size + 1, 2, replace=False).tolist())) for size in GRID.shape)
            first = random.integers(len(BY_YEAR))
            for at in BY_YEAR[first : first + 3]:
                assert np.array_equal(in_columns(values[at], columns)[rows][:, columns], KG[at][rows, columns])


def test_a_purge_is_an_error_on_any_thread(catalog, database, fields):
    with ReadAhead(database) as ahead:
        lazy = ahead.over(fields)
        catalog.retract("inv@1", "a test")
        catalog.purge("inv@1")
        for field in lazy[:4]:
            with pytest.raises(EmicatError, match="purged while it was being read"):
                field.values[:]


def test_a_damaged_tile_is_not_exported(cli, url, fields, tmp_path):
    tamper(url, "UPDATE emicat.tile SET rast = ST_SetValue(rast, 1, 1, ST_Value(rast, 1, 1) + 1e-6) WHERE id = 40")
    result = cli.run("export", "inv", "-o", tmp_path / "out.nc")
    assert "a stored tile is damaged" in result.err
    assert not (tmp_path / "out.nc").exists()


@pytest.mark.parametrize(
    "target",
    [
        Grid.regular(-53, 10, 0.7, 1, 30, 20),
        Grid.regular(170, 10, 1, 1, 30, 20),
        Grid.regular(-1e6, -1e6, 2e5, 2e5, 10, 10, "+proj=lcc +lat_1=33 +lat_2=45 +lat_0=40 +lon_0=-52 +R=6370000"),
        Grid.regular(-1e6, -1e6, 2e5, 2e5, 10, 10, "+proj=lcc +lat_1=33 +lat_2=45 +lat_0=40 +lon_0=179 +R=6370000"),
        Grid.regular(-1e6, -1e6, 2e5, 2e5, 10, 10, "+proj=stere +lat_0=90 +R=6370000"),
    ],
)
def test_the_columns_that_a_regridder_leaves_out_have_no_effect(target):
    to_target, kg = regridder(GRID, target), KG[0, 0]
    columns, narrowed = to_target.columns or slice(None), np.zeros(GRID.shape)
    narrowed[:, columns] = kg[:, columns]
    assert np.array_equal(to_target.mass(narrowed)[:], to_target.mass(kg)[:])
    [band] = to_target.bands
    assert to_target.inside(narrowed[band], band) == pytest.approx(to_target.mass(kg)[:].sum(), rel=1e-9)


def test_a_regional_export_of_many_fields_holds_each_in_its_place(cli, fields, tmp_path):
    (tmp_path / "GRIDDESC").write_text("' '\n'LL'\n1 0 0 0 0 0\n' '\n'BOX'\n'LL' -60 10 4 4 5 3 1\n' '\n")
    cli("export", "inv", "--grid", tmp_path / "GRIDDESC", "--units", "kg", "-o", tmp_path / "out.nc")
    written = xr.load_dataset(tmp_path / "out.nc")
    expected = KG[..., 50:56, 60:70].reshape(4, 3, 3, 2, 5, 2).sum(axis=(3, 5))
    for index, sector in enumerate(SECTORS):
        assert written[f"CO_{sector}"].values == pytest.approx(expected[:, index], rel=1e-12)
