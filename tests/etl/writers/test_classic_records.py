"""Records that are written past the netCDF library, and read back through it."""

from itertools import product

import netCDF4
import numpy as np
import pytest

from emicat.etl.writers.classic_records import float_records


@pytest.mark.parametrize("format", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET"])
def test_blocks_in_any_order_land_in_their_cells(tmp_path, format):
    random = np.random.default_rng(0)
    values = random.normal(size=(2, 3, 5, 7, 9)).astype("f4")  # by variable, record, layer, row and column
    with netCDF4.Dataset(tmp_path / "a.nc", "w", format=format) as file:
        file.set_fill_off()
        for name, size in zip("tzyx", [None, 5, 7, 9], strict=True):
            file.createDimension(name, size)
        stamps = file.createVariable("stamps", "i2", ("t", "z"))  # its ten bytes a record are padded to twelve
        for name in "ab":
            file.createVariable(name, "f4", tuple("tzyx"))
        stamps[:] = np.arange(15).reshape(3, 5)
    blocks = list(product(range(2), range(3), [slice(0, 2), slice(2, 5)], [slice(0, 4), slice(4, 7)]))
    with float_records(tmp_path / "a.nc", 7, 9) as put:
        for index in random.permutation(len(blocks)):
            variable, record, layers, rows = blocks[index]
            put(variable + 1, record, layers.start, rows.start, values[blocks[index]])
    with netCDF4.Dataset(tmp_path / "a.nc") as file:
        np.testing.assert_array_equal([file["a"][:], file["b"][:]], values)
        assert file["stamps"][:].ravel().tolist() == list(range(15))
