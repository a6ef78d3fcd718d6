"""Another package's readers, written for emicat 0.1.0 with the names in its docs/adding-readers.md.

Never change an import here to make a test pass.
"""

import json
import re
from dataclasses import replace
from typing import ClassVar

import numpy as np

from emicat.core.errors import EmicatError
from emicat.core.grid import Grid
from emicat.core.period import Period
from emicat.core.placement import place
from emicat.core.values import Lazy
from emicat.etl.readers import About, Match, Options, Reader, Source, StatedTotal
from emicat.etl.readers.described import Contents, DescribedReader, Description, Sector
from emicat.etl.readers.making import make_field

NAME = re.compile(r"valley_(\d{4})\.npy")
GRID = Grid.regular(west=6, south=45, dx=0.1, dy=0.1, nx=30, ny=20)


class Valley(Reader):
    """The manual's example, word for word."""

    name = "valley"

    def recognise(self, source):
        return Match.INVENTORY if NAME.fullmatch(source.path.name) else Match.NO

    def describe(self, source, options):
        return About(dataset="valley", citation="A made-up inventory, for this page")

    def read(self, source, options):
        named = NAME.fullmatch(source.path.name)
        year = int(named[1]) if named else options.year
        if not year:
            raise EmicatError("its name gives no year: give --year")
        values = np.load(source.path)  # south row first; NaN where missing
        field = make_field(source, options, GRID, values, "t/yr", "NH3", Period.year(year))
        yield replace(field, sector="agriculture", surface="land")


class Ridge(Reader):
    """The rest of the manual's table: warnings, stated totals, lazy values, placing and settings."""

    name = "ridge"
    settings: ClassVar = {"sector": "what to call the sector"}

    def recognise(self, source: Source):
        return Match.INVENTORY if source.name.endswith(".ridge") and source.head.startswith(b"{") else Match.NO

    def describe(self, source: Source, options: Options):
        return About(
            dataset="ridge", version="3", title="Ridge", citation="Made up", doi="10.0/none", licence="CC0",
            contact="nobody", notes="Made up", inventory="ridge", synthetic=True,
        )  # fmt: skip

    def read(self, source: Source, options: Options):
        assert source.origin.exists() and source in source.batch
        assert (options.variables, options.earth, options.kind) == ((), "sphere", "emission")
        assert not any([options.species, options.sector, options.basis, options.units, options.surface, options.grid])
        contents = json.loads(source.path.read_text())
        lon, lat, tonnes = (np.array(contents[key], float) for key in ("lon", "lat", "tonnes"))
        source.warn("the ridge is made up")
        source.attributes["surveyor"] = "nobody"
        source.stated_totals.append(StatedTotal("NOx", "N", kg=tonnes.sum() * 1000, precision_kg=1, year=2020))

        placement = place(lon, lat, source.warn, x_bounds=None, y_bounds=None, crs="EPSG:4326")
        grid, placed = placement.grid, placement.values(lambda rows: tonnes[rows], per_area=False)
        assert grid == Grid(grid.x_edges, grid.y_edges, grid.crs) and grid.cell_areas().shape == grid.shape
        assert (grid.y.tolist(), grid.x.tolist()) == (sorted(lat), sorted(lon))

        values = Lazy(shape=grid.shape, read=lambda rows: placed[rows])
        period = Period.month(2020, 2)
        field = make_field(source, options, grid, values, "t", "NOx", period, basis="N", areas=None)
        assert (field.grid, field.species, field.basis, field.period.seconds) == (grid, "NOx", "N", 29 * 86_400)
        assert np.asarray(field.values).sum() == field.total
        yield replace(field, sector=options.extra.get("sector", "all"))


class Dale(DescribedReader):
    """netCDF with its own naming."""

    name = "dale"

    def description(self, source):
        if source.path.name != "dale.nc":
            return None
        return Description(
            about=About(dataset="dale", synthetic=True),
            year=2021,
            units="t/yr",
            surface="land",
            variables={"NOX_TRAF": Contents(species="NOx", sector="TRA")},
            bases={"NOx": "NO2"},
            sectors={"TRA": Sector(name="road", surface="land")},
        )
