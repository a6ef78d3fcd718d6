"""Synthetic inputs, and arithmetic on the sphere that owes nothing to the code under test."""

import netCDF4
import numpy as np

from emicat.etl.sources.source import About
from emicat.etl.store.activity import Activity
from emicat.etl.store.publish import Draft, publishing

RADIUS = 6_371_000.0
DAY = 86_400


def box_area(west, south, east, north):
    return RADIUS**2 * np.radians(east - west) * (np.sin(np.radians(north)) - np.sin(np.radians(south)))


def centres(start, stop, step):
    return np.arange(start + step / 2, stop, step)


def write_netcdf(
    path, variables, lat=None, lon=None, time=None, dims=None, attributes=None, extra=None, format="NETCDF4"
):
    """`variables` and `extra` map names to (values, attributes) and (dims, values, attributes).

    The default grid is global, with cells to fit the values. `time` is (values, attributes).
    """
    shape = np.shape(next(iter(variables.values()))[0])
    lat = centres(-90, 90, 180 / shape[-2]) if lat is None else lat
    lon = centres(-180, 180, 360 / shape[-1]) if lon is None else lon
    everything = {"lat": (("lat",), lat, {"units": "degrees_north"}), "lon": (("lon",), lon, {"units": "degrees_east"})}
    if time:
        everything["time"] = (("time",), *time)
    dims = dims or ("time",) * bool(time) + ("lat", "lon")
    everything |= {name: (dims, *variable) for name, variable in variables.items()} | (extra or {})
    with netCDF4.Dataset(path, "w", format=format) as file:
        file.setncatts(attributes or {})
        for name, (names, values, tags) in everything.items():
            values, tags = np.asarray(values), dict(tags)
            for dimension, size in zip(names, values.shape, strict=True):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, size)
            variable = file.createVariable(
                name, str if values.dtype.kind == "U" else values.dtype, names, fill_value=tags.pop("_FillValue", None)
            )
            variable[:] = values
            variable.setncatts(tags)
    return path


def put(publisher, *fields):
    """The fields as they are once stored."""
    with publisher.writer.queue() as submit:
        futures = [submit(field) for field in fields]
    return [future.result() for future in futures]


def store(database, ref, fields, **about):
    """Publish `Field` objects as the version `dataset@label`, with no files."""
    dataset, label = ref.split("@")
    with publishing(database) as publisher:
        stored = put(publisher, *fields)
        return publisher.publish(Draft(About(dataset, label, **about), Activity("ingest", {}), stored))


def counts(database):
    """How many rows each table has."""
    tables = [row["tablename"] for row in database.rows("SELECT tablename FROM pg_tables WHERE schemaname = 'emicat'")]
    return {table: database.rows(f"SELECT count(*) FROM emicat.{table}")[0]["count"] for table in tables}
