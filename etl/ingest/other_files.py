"""Naming a file that cannot be ingested for what it is, with the way forward."""

from __future__ import annotations

import re

from ...core.options import option
from ..formats.netcdf.dataset import header, is_netcdf
from ..sources.source import Source

_GRID = "a grid to export to, with `export --grid`"
# How a file starts, and what it then is.
_STARTS = {
    rb"\s*<(!doctype )?html": "a web page, as a failed download leaves: fetch it again, or leave it out",
    rb"version https://git-lfs": "a Git LFS pointer, and not the data: fetch that with git lfs pull",
    rb"(.{0,80}\n)?GRIB...[\x01\x02]|GRIB....": "GRIB: convert it to netCDF, as with cdo -f nc4 copy",
    rb"....E   M   I   S   ": "a CAMx (UAM) binary file of emissions: convert it to I/O API, as with camx2ioapi",
    rb"....P   T   S   O   ": "a CAMx binary file of point sources: save them as a table of places and emissions",
    rb"....(A   V   E   R   |A   I   R   Q   |B   O   U   N   )": "a CAMx binary file of concentrations, not emissions",
    rb"....CTM bin": "a GEOS-Chem binary punch file: convert it to netCDF, as with bpch_to_nc of xbpch",
    rb"\x0e\x03\x13\x01": "HDF4: convert it to netCDF, as with h4tonccf",
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": "a 7z, RAR or Zstandard archive: unpack it first",
    rb"PAR1\x15": "Parquet: save it as CSV",
    rb"MATLAB \d": "a MATLAB file: save it as netCDF or CSV",
    rb"RD[XA][23]\n|X\n\0\0\0[\x02\x03]": "data saved by R: save it as netCDF, GeoTIFF or CSV",
    rb"%PDF": "a PDF document: leave it out, or save its table as CSV",
    rb"#FORMAT[= ]+FF10_(NONPOINT|NONROAD|ONROAD)": (
        "a SMOKE FF10 inventory by county, with no grid: ingest the gridded files that SMOKE makes of it"
    ),
    rb"([^\n]*\n)?'[^\n]*'[^\n]*\n\s*\d[\s,][-+\d\s.,DE]+(![^\n]*)?\n": f"a GRIDDESC file, which is {_GRID}",
}


def what_it_is(source: Source) -> str | None:
    """The refusal for a file of a known kind that holds no gridded emissions, or none that can be read."""
    for start, kind in _STARTS.items():
        if re.match(start, source.head, re.I | re.S):
            return f"it is {kind}"
    if is_netcdf(source):
        return _wrf_file(source)
    return None


def _wrf_file(source: Source) -> str | None:
    head = header(source)
    if "MAP_PROJ" not in head.attributes or "west_east" not in head.dimensions:
        return None
    if any(name.startswith(("E_", "ebu_in_")) for name in head.variables):
        return None
    return (
        f"it is a WRF domain or output file with no emissions: it can be {_GRID}, "
        f"or {option('grid')} for a wrfchemi file that does not place itself"
    )
