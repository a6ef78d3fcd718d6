"""Figures, HTML, SQL parameters and warnings, as a notebook meets them."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from emicat import Catalog, EmicatError, EmicatWarning
from emicat.core.field import Field
from emicat.core.grid import Grid
from emicat.core.period import Period

from support.data import store

TITLE = "<script>alert(1)</script> for $5 or $6"


@pytest.fixture
def small(catalog):
    grid = Grid.regular(0, 45, 1, 1, 2, 2)
    fields = [Field(grid, np.ones((2, 2)) * n, "CO", "CO", Period.year(2000 + n), TITLE) for n in (1, 2)]
    store(catalog.database, "a@1", fields, title=TITLE)
    return catalog


def test_plot_gives_a_figure_or_else_the_numbers(small, tmp_path):
    figure = small.plot("a", kind="series", units="kg", dpi=50)
    assert isinstance(figure, Figure) and figure._repr_png_()[0].startswith(b"\x89PNG")
    assert small.plot("a", tmp_path / "a.svg", kind="series", units="kg")["value"].tolist() == [4, 8]
    with pytest.raises(EmicatError, match="output="):
        small.plot("a", overwrite=True)


def test_plots_on_threads_leave_the_users_style_alone(small):
    with matplotlib.rc_context({"font.size": 17}), ThreadPoolExecutor(3) as pool:
        assert len(list(pool.map(lambda _: small.plot("a", kind="series", dpi=50), range(3)))) == 3
        assert matplotlib.rcParams["font.size"] == 17


def test_text_stays_text_in_html(small):
    for shown in (small, small.describe("a")):
        html = shown._repr_html_()
        assert "&lt;script&gt;alert(1)" in html and "<script" not in html
    assert "secret" not in Catalog("host=/nonexistent password=secret")._repr_html_()


def test_sql_takes_values_apart_from_the_query(catalog):
    assert catalog.sql("SELECT %s AS text", ["'; DROP TABLE x; --"])["text"].item() == "'; DROP TABLE x; --"
    assert catalog.sql("SELECT %(n)s = ANY (%(all)s) AS found", {"n": np.int64(2), "all": [1, 2]})["found"].item()
    assert catalog.sql("SELECT 7 % 4 AS rest")["rest"].item() == 3
    for params in ("ab", [1, 2], {"n": 1}):
        with pytest.raises(EmicatError):
            catalog.sql("SELECT %s", params)


def test_warnings_point_at_the_callers_line(small, tmp_path):
    small.retract("a@1", "Wrong units")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        small.totals("a@1")
        small.open("a@1")
        small.plot("a@1", kind="series", dpi=50)
        small.export("a@1", tmp_path / "a.nc")
    ours = [warning for warning in caught if warning.category is EmicatWarning]
    assert {warning.filename for warning in ours} == {__file__}
    assert len({warning.lineno for warning in ours}) == 4


def test_lists_of_years_choose_references(catalog):
    years = sorted(set(catalog.references()["year"].dropna().astype(int)))[:2]
    assert set(catalog.references(year=years)["year"]) == set(years)


def test_arguments_that_cannot_be_honoured_are_refused(small):
    with pytest.raises(EmicatError, match="one year"):
        small.inspect("a.nc", year=[2000, 2001])
    with pytest.raises(EmicatError, match="DataFrame cannot be read"):
        small.ingest(pd.DataFrame({"lat": [1]}))
    with pytest.raises(EmicatError, match="Shapely"):
        small.totals("a", geometry={"type": "Polygon"})
