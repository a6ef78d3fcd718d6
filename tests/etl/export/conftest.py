import pytest
import xarray as xr

from support.data import store


@pytest.fixture
def export(cli, database, tmp_path):
    """`export(fields, config, *flags)` gives the file, in kg, and the report by species."""

    def run(fields, config="", *flags):
        if fields:
            store(database, "inv@1", fields)
        (tmp_path / "run.toml").write_text(config)
        if "--units" not in flags:
            flags = "--units", "kg", *flags
        flags = "--config", tmp_path / "run.toml", "-o", tmp_path / "out.nc", "--overwrite", *flags
        rows = cli.rows("export", "inv", *flags)
        return xr.load_dataset(tmp_path / "out.nc"), {row["species"]: row for row in rows}

    return run
