"""The short cut through libdeflate gives what the netCDF library gives."""

import netCDF4
import numpy as np
import pytest

from emicat.core.errors import EmicatError
from emicat.etl.formats.netcdf import deflated
from emicat.etl.formats.netcdf.chunks import band_reader
from emicat.etl.formats.netcdf.dataset import open_netcdf
from emicat.etl.sources.source import Source

CELLS = np.random.default_rng(0).integers(1, 30_000, (3, 50, 40))


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setattr(deflated, "SMALLEST_VARIABLE", 1)
    monkeypatch.setattr(deflated, "SMALLEST_CHUNK", 1)
    monkeypatch.setattr(deflated, "_VALUES_AT_ONCE", 300)
    return tmp_path / "CO.nc"


def write(path, dtype="f4", chunks=(1, 50, 40), steps=slice(None), cells=CELLS, **storage):
    with netCDF4.Dataset(path, "w") as file:
        for name, size in zip("tyx", CELLS.shape, strict=True):
            file.createDimension(name, size)
        variable = file.createVariable("CO", dtype, tuple("tyx"), zlib=True, chunksizes=chunks, fill_value=7, **storage)
        variable[steps] = cells[steps]


def opened(path):
    return open_netcdf(Source(path, path.name, path), packed=True)


@pytest.mark.parametrize("dtype", ["f4", "f8", "i2", "i1"])
@pytest.mark.parametrize("chunks", [(1, 50, 40), (1, 16, 17)])
@pytest.mark.parametrize("shuffle", [True, False])
def test_any_block_comes_out_as_it_was_written(path, dtype, chunks, shuffle):
    cells = (CELLS / -7).astype(dtype)  # as floats, they fill every byte
    write(path, dtype, chunks, cells=cells, shuffle=shuffle)
    with opened(path) as dataset:
        found = deflated.deflated_chunks(dataset["CO"], {"y", "x"})
        for rows, columns in [(slice(0, 50), slice(0, 40)), (slice(15, 49), slice(17, 35))]:
            block = found.read({"t": 2, "y": rows, "x": columns})
            np.testing.assert_array_equal(block, cells[2, rows, columns], strict=True)
            assert block.flags.writeable  # fill values are masked in place


@pytest.mark.parametrize(
    "storage", [{}, {"fletcher32": True}, {"chunks": (2, 50, 40)}, {"dtype": ">f4", "endian": "big"}]
)
def test_unusual_storage_and_unwritten_steps_read_rightly(path, storage):
    write(path, steps=slice(1, 3), **storage)
    with opened(path) as dataset:
        variable = dataset["CO"]
        np.testing.assert_equal(band_reader(variable, "y", "x", {"t": 0})(slice(0, 50)), 7)
        np.testing.assert_equal(band_reader(variable, "y", "x", {"t": 1})(slice(3, 9)), CELLS[1, 3:9])
        np.testing.assert_equal(band_reader(variable, "x", "y", {"t": 2})(slice(3, 9)), CELLS[2].T[3:9])
        np.testing.assert_equal(band_reader(variable.isel(t=2), "y", "x")(slice(3, 9)), CELLS[2, 3:9])


def test_a_damaged_chunk_is_refused(path):
    write(path)
    with opened(path) as dataset:
        offset, size = deflated.deflated_chunks(dataset["CO"], {"y", "x"}).places[1, 0, 0]
    content = bytearray(path.read_bytes())
    content[offset + size // 2] ^= 1
    path.write_bytes(content)
    with opened(path) as dataset, pytest.raises(EmicatError, match="CO is damaged"):
        band_reader(dataset["CO"], "y", "x", {"t": 1})(slice(0, 50))
