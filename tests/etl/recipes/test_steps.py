"""Each operation, on a row of four cells, against arithmetic done by hand."""

from dataclasses import replace
from math import nan

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from emicat.core import values
from emicat.core.errors import EmicatError, EmicatWarning
from emicat.core.field import Layer
from emicat.core.grid import Grid
from emicat.core.period import Period
from emicat.core.values import Lazy
from emicat.etl.recipes import overlay_stack, strip_cache
from emicat.etl.recipes.recipe import MAX_STEPS

from support.recipes import cells, derived, factor, field, result

EIGHTS = field([8, 8, 8, 8])
pytestmark = pytest.mark.filterwarnings("error::emicat.core.errors.EmicatWarning", "ignore:.*covers only")


def totals(derivation, *parts):
    return {
        tuple(str(getattr(output, part)) for part in parts)
        if len(parts) > 1
        else str(getattr(output, parts[0])): output.total
        for output in derivation.fields
    }


def refused(base, *steps, **versions):
    with pytest.raises(EmicatError) as caught:
        derived(base, *steps, **versions).masses()
    return str(caught.value)


@pytest.mark.parametrize(
    ("step", "expected"),
    [
        ({"factor": 2, "region": "WEST"}, [16, 14, 8, 8]),
        ({"factor": 2, "region": "WEST", "split": "land"}, [16, 16, 8, 8]),
        ({"factor": 2, "region": "WEST", "split": "sea"}, [16, 12, 8, 8]),
        ({"factor": 0, "bbox": [2.5, -1, 9, 2]}, [8, 8, 4, 0]),
        ({"factors": {"WEST": 2, "EAST": 0.5}}, [16, 13, 4, 8]),
        ({"factors": {"WEST": 2, "EAST": 0.5}, "bbox": [1.5, -1, 9, 2]}, [8, 9, 4, 8]),
        ({"factors": [{"region": "WEST", "factor": 2}, {"factor": 3}]}, [16, 18, 24, 24]),
        ({"factors": [{"region": "WEST", "factor": 2}, {"factor": 3}], "region": "WIDE"}, [8, 18, 24, 8]),
        ({"factors": [{"factor": 3}, {"species": "so2", "factor": 2}]}, [16] * 4),
        ({"factor": 4, "invert": True, "share": 0.6}, [4.4] * 4),
        ({"from": "map", "region": "WEST"}, [16, 20, 8, 8]),
    ],
)
def test_scale_treats_a_cut_cell_by_its_share(step, expected):
    assert result(EIGHTS, {"op": "scale", **step}, map=factor([2, 3, nan, 1])) == approx(expected)


def test_the_split_follows_the_fields_surface():
    step = {"op": "scale", "factor": 2, "region": "WEST"}
    assert result(replace(EIGHTS, surface="sea"), step) == approx([16, 12, 8, 8])


def test_a_season_cuts_an_annual_field_by_time():
    made = derived(field([366, 0, 0, 0]), {"op": "scale", "factor": 2, "month": "Dec-Feb"})
    assert totals(made, "period") == approx({"2000-03..2000-11": 275, "2000-01..2000-02 + 2000-12": 182})
    assert made.factors[0][0].period == Period.months(2000, [1, 2, 12])


def test_a_monthly_map_of_another_year_scales_each_month():
    maps = [factor([m] * 4, period=Period.month(1990, m)) for m in range(1, 13)]
    made = totals(derived(field([366, 0, 0, 0]), {"op": "scale", "from": "maps"}, maps=maps), "period")
    assert (len(made), made["2000-02"], made["2000-12"]) == approx((12, 29 * 2, 31 * 12))


def test_select_leaves_no_data_beyond_its_region_and_drop_leaves_zero():
    assert result(EIGHTS, {"op": "select", "region": "WEST"}) == approx([8, 6, nan, nan], nan_ok=True)
    assert result(EIGHTS, {"op": "drop", "region": "WEST"}) == approx([0, 2, 8, 8])


def test_rename_in_a_region_moves_only_that_part():
    made = derived(replace(EIGHTS, sector="a"), {"op": "rename", "region": "WEST", "to_sector": "b"})
    assert totals(made, "sector") == approx({"a": 18, "b": 14})


def test_sum_brings_bases_and_periods_together():
    months = [field([1, 0, 0, nan], basis="S", sector="b", period=Period.month(2000, m)) for m in range(1, 13)]
    base = [field([366, 0, 0, nan], sector="a"), *months]
    assert totals(derived(base, {"op": "sum"}), "period")["2000-02"] == approx(29 + 64.058 / 32.06)
    annual = result(base, {"op": "sum", "over": ["sector", "time"]})
    assert annual == approx([366 + 12 * 64.058 / 32.06, 0, 0, nan], nan_ok=True)


def test_a_sum_of_land_and_sea_says_that_the_split_changes():
    base = [replace(EIGHTS, sector=name, surface=name) for name in ("land", "sea")]
    with pytest.warns(EmicatWarning, match="by area"):
        assert derived(base, {"op": "sum"}).fields[0].surface == "any"


def test_add_converts_to_the_basis_that_is_there():
    other = field([14.007] * 4, "NOx", "N")
    made = result(field([1] * 4, "NOx", "NO2"), {"op": "add", "from": "other", "region": "EAST"}, other=other)
    assert made == approx([1, 1 + 46.005 / 4, 47.005, 1])


def test_regrid_records_what_falls_outside():
    target = field([0], grid=Grid.regular(0, 0, 2.5, 1, 1, 1))
    with pytest.warns(EmicatWarning, match="12 kg of SO2 falls outside"):
        [mass] = derived(EIGHTS, {"op": "regrid", "like": "target"}, target=target).masses()
    assert (mass.before, mass.after, mass.outside) == approx((32, 20, 12))


class TestOverlay:
    local = field([100, 30, 0, 0])

    def test_a_cell_75_percent_inside_has_the_local_mass_and_25_percent_of_the_background(self):
        step = {"op": "overlay", "from": "local", "region": "WEST"}
        assert result(EIGHTS, step, local=self.local) == approx([100, 30 + 2, 8, 8])

    def test_neighbours_that_share_a_cell_both_keep_their_mass(self):
        rows = [{"from": "local", "region": "WEST"}, {"from": "east", "region": "EAST"}]
        made = result(EIGHTS, {"op": "overlay", "overlays": rows}, local=self.local, east=field([0, 5, 50, 0]))
        assert made == approx([100, 35, 50, 8])

    @pytest.mark.parametrize(("priority", "cell"), [(2, 30 + 40 / 4), (0, 40)])
    def test_the_higher_priority_wins_where_masks_meet(self, priority, cell):
        rows = [{"from": "local", "region": "WEST", "priority": priority}]
        rows.append({"from": "wide", "region": "WIDE", "priority": 1})
        made = result(EIGHTS, {"op": "overlay", "overlays": rows}, local=self.local, wide=field([0, 40, 40, 0]))
        assert made == approx([100, cell, 40, 8])

    def test_with_no_region_the_mask_is_where_it_has_data(self):
        fine = field([1, 2, 3, nan, nan, 0], grid=Grid.regular(0.5, 0, 0.5, 1, 6, 1))
        assert result(EIGHTS, {"op": "overlay", "from": "fine"}, fine=fine) == approx([4 + 1, 5, 8, 4])

    def test_the_background_stays_where_the_overlay_does_not_reach(self):
        short = field([7], grid=Grid.regular(0, 0, 0.5, 1, 1, 1))
        assert result(EIGHTS, {"op": "overlay", "from": "short", "region": "WEST"}, short=short) == approx(
            [11, 8, 8, 8]
        )

    def test_an_overlay_that_runs_past_its_mask_is_clipped_or_warned_of(self):
        step, wide = {"op": "overlay", "from": "wide", "region": "WEST"}, field([40] * 4)
        assert result(EIGHTS, step | {"clip": True}, wide=wide) == approx([40, 32, 8, 8])
        with pytest.warns(EmicatWarning, match="clip"):
            assert result(EIGHTS, step, wide=wide) == approx([40, 42, 8, 8])

    def test_its_sectors_months_and_basis_are_brought_to_the_backgrounds(self):
        local = [
            field([32.06, 0, 0, 0], basis="S", sector=sector, period=Period.month(2000, month))
            for sector in "ab"
            for month in range(1, 13)
        ]
        step = {"op": "overlay", "from": "local", "region": "WEST"}
        assert result(EIGHTS, step, local=local) == approx([24 * 64.058, 2, 8, 8])
        assert "lacks 2000-12" in refused(EIGHTS, step, local=local[:11])
        assert "has no field with" in refused(EIGHTS, step, local=replace(self.local, period=Period.year(1999)))

    def test_a_tall_grid_is_done_in_parts(self, monkeypatch):
        monkeypatch.setattr(overlay_stack, "_CHUNK_CELLS", 1)
        base = field([8] * 4, grid=Grid.regular(0, -2, 1, 1, 1, 4))
        local = field([1, 2], grid=Grid.regular(0, -1, 1, 1, 1, 2))
        assert result(base, {"op": "overlay", "from": "local"}, local=local) == approx([8, 1, 2, 8])

    def test_from_sector_names_the_sector_that_stands_in(self):
        step = {"op": "overlay", "from": "local", "region": "WEST", "from_sector": "G"}
        local = [replace(self.local, sector=name) for name in "GH"]
        assert result(replace(EIGHTS, sector="ships"), step, local=local) == approx([100, 32, 8, 8])


def test_replace_pattern_keeps_each_regions_total():
    step = {"op": "replace-pattern", "from": "other", "region": "WEST"}
    assert result(EIGHTS, step, other=field([1, 8, 5, 5], "CO")) == approx([2, 12 + 2, 8, 8])
    assert "empty in WEST" in refused(EIGHTS, step, other=field([0, 0, 5, 5]))


def test_shift_moves_the_regions_share_and_wraps_round_the_globe():
    assert result(EIGHTS, {"op": "shift", "east": 0.5, "region": "WEST"}) == approx([4, 4 + 3 + 2, 8 + 3, 8])
    globe = field([0, 0, 0, 6, 0, 0, 0, 0], grid=Grid.regular(-180, -90, 90, 90, 4, 2))
    assert result(globe, {"op": "shift", "east": 30, "north": 90}) == approx([0, 0, 0, 0, 2, 0, 0, 4])


def test_distribute_gives_a_shared_cell_the_part_of_each_region():
    step = {"op": "distribute", "from": "people", "species": "NOx", "year": 2010, "unit": "t N"}
    people = factor([1, 4, 1, 9])
    made = result(None, step | {"totals": {"WEST": 8, "EAST": 1}}, people=people)
    assert made == approx([2000, 6000 + 500, 500, 0])
    assert result(None, step | {"total": 1, "equally": True}, people=factor([1, 0, 7, nan])) == approx([500, 0, 500, 0])
    assert "empty in FAR" in refused(None, step | {"totals": {"FAR": 1}}, people=people)


def test_a_density_is_weighted_by_area():
    density = factor([1, 1], unit="persons km-2", grid=Grid(np.array([0, 1]), np.array([0, 30, 90])))
    tall = replace(density, grid=Grid(np.array([0, 1]), np.array([-90, 30, 90])))
    step = {"op": "distribute", "from": "map", "species": "BC", "year": 2000, "unit": "kg", "total": 4}
    assert (result(None, step, map=density), result(None, step, map=tall)) == (approx([2, 2]), approx([3, 1]))


class TestTrend:
    step = {"op": "trend", "reference_year": 2000, "totals": {"1990": 1, "2000": 2, "2002": 6}}  # noqa: RUF012

    @pytest.mark.parametrize(("way", "last"), [("hold", 96), ("linear", 128)])
    def test_it_extrapolates_only_when_asked(self, way, last):
        step = self.step | {"years": [2001, 2003]}
        assert "step 1 (trend), key years: 2003 is outside" in refused(EIGHTS, step)
        made = totals(derived(EIGHTS, step | {"extrapolate": way}), "period")
        assert made == approx({"2001": 64, "2002": 96, "2003": last})

    def test_beyond_its_region_the_reference_year_is_held(self):
        assert result(EIGHTS, self.step | {"years": 2001, "region": "WEST"}) == approx([16, 14, 8, 8])

    def test_the_mass_of_29_february_is_kept(self):
        days = [field([day, 0, 0, 0], period=Period.day(2000, 2, day)) for day in (28, 29)]
        assert totals(derived(days, self.step | {"years": 2001}), "period") == approx({"2001-02-28": 2 * 57})

    def test_other_years_are_replaced_not_added(self):
        base = [EIGHTS, field([1] * 4, period=Period.year(2001))]
        with pytest.warns(EmicatWarning, match="replaced"):
            assert result(base, self.step | {"years": 2001}) == approx([16] * 4)


def test_top_down_follows_equations_1_to_4():
    step = {"op": "top-down", "model": 2, "satellite": 3, "model_perturbed": 3.25, "satellite_perturbed": 3.375}
    made = derived(EIGHTS, step)
    assert (made.factors[0][0].inputs["beta"], made.factors[0][0].inputs["gamma"]) == approx((0.8, 0.2))
    assert cells(made.fields[0]) == approx([8 * 1.48] * 4)
    assert result(EIGHTS, step | {"equation": 3}) == approx([8 * 1.4] * 4)
    assert result(EIGHTS, step | {"equation": 3, "perturbation": 0.15}) == approx([8 * 1.12] * 4)


def test_gridded_columns_are_averaged_where_all_have_data():
    columns = [factor([1, 3, 9, 9], sector="model"), factor([2, 4, nan, 0], sector="satellite")]
    step = {"op": "top-down", "from": "columns", "beta": 1, "equation": 3, "bbox": [0, 0, 3, 1]}
    assert result(EIGHTS, step, columns=columns) == approx([12, 12, 12, 8])


def test_split_sulfur_conserves_sulfur():
    made = totals(derived(field([64.058, 0, 0, 0], sulfate_share=0.025), {"op": "split-sulfur"}), "species", "basis")
    assert made == approx({("SO2", "SO2"): 0.975 * 64.058, ("SO4", "SO4"): 0.025 * 96.056})


def test_a_ratio_is_to_the_species_own_mass_whatever_its_stored_basis():
    step = {"op": "speciate", "ratios": {"BC": 2}, "unit": "g/kg", "keep": False}
    assert result(field([32.06, 0, 0, 0], basis="S"), step) == approx([0.128116, 0, 0, 0])


def test_emit_takes_the_median_and_minds_units():
    coal = replace(field([1e6, 0, 0, 0], "coal"), kind="activity")
    rows = [{"species": "BaP", "factor": f, "unit": u} for f, u in [(1, "mg/kg"), (2, "g t-1"), (9, "g/kg")]]
    [made] = derived(coal, {"op": "emit", "factors": rows}).fields
    assert (made.kind, made.total) == ("emission", approx(2))
    assert "per kg, but" in refused(replace(coal, unit="km"), {"op": "emit", "factors": rows})
    for_wood = [row | {"activity": "wood"} for row in rows]
    assert "no BaP factor for coal" in refused(coal, {"op": "emit", "factors": for_wood})
    assert "no row reaches 100" in refused(coal, {"op": "emit", "factors": [rows[0] | {"region": "EAST"}]})


def test_monthly_profiles_are_normalised_in_each_cell():
    usage = [factor([m, 5 * (m == 1), 0, 1], unit="K d", period=Period.month(2000, m)) for m in range(1, 13)]
    with pytest.warns(EmicatWarning, match="shared out by time"):
        january = cells(derived(field([78, 8, 366, 12]), {"op": "monthly", "from": "usage"}, usage=usage).fields[0])
    assert january == approx([1, 8, 31, 1])


def test_layers_prefer_the_row_that_names_the_sector():
    rows = [{"sector": "straw", "0-100": 1}, {"region": "WEST", "0-100": 25, "1-2 km": 75}, {"1-2 km": 100}]
    made = derived([replace(EIGHTS, sector=name) for name in ("straw", "wood")], {"op": "layers", "shares": rows})
    found = {(output.sector, output.layer.bottom, output.layer.top): output.total for output in made.fields}
    assert found == approx({("straw", 0, 100): 32, ("wood", 0, 100): 3.5, ("wood", 1000, 2000): 28.5})


def test_uncertainty_adds_in_quadrature():
    step = {"op": "uncertainty", "errors": 0.3}
    base = replace(EIGHTS, uncertainty=0.4)
    assert derived(base, step).fields[0].uncertainty == approx(0.3)
    assert derived(base, step | {"combine": True}).fields[0].uncertainty == approx(0.5)


TWO = [replace(EIGHTS, sector="a"), replace(EIGHTS, sector="a", species="CO", basis="CO")]


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ({"op": "scael"}, "step 2, key op: 'scael' is not an operation; did you mean scale?"),
        ({"op": "scale", "factr": 2}, "step 2 (scale), key factr: there is no such key; did you mean factor?"),
        ({"op": "scale"}, "give exactly one"),
        ({"op": "scale", "factor": "2*3"}, "key factor: '2*3' should be a number"),
        ({"op": "scale", "factor": True}, "key factor: 'True' should be a number"),
        ({"op": "scale", "factor": nan}, "key factor: 'nan' should be a finite number"),
        ({"op": "scale", "factor": -1}, "key factor: '-1' should be greater than or equal to 0"),
        ({"op": "scale", "factor": 1e308}, "step 2 (scale): SO2, a, 2000 becomes too large"),
        ({"op": "scale", "factor": 2, "species": "NH3"}, "key species: there is no NH3 here, only SO2, CO"),
        ({"op": "scale", "factor": 2, "year": [2000, 2001]}, "key year: no data then"),
        ({"op": "scale", "factor": 2, "month": 13}, "key month: '13' is not a month"),
        ({"op": "scale", "factor": 2, "bbox": [1, 2, 3]}, "key bbox: the box"),
        ({"op": "scale", "factor": 2, "region": "FAR"}, "key region: it lies outside"),
        ({"op": "scale", "factors": {"WEST": 2, "WIDE": 3}}, "WEST and WIDE overlap"),
        ({"op": "scale", "factors": [{"factor": 2}, {"factor": 3}]}, "two rows of the table"),
        ({"op": "scale", "factors": [{"regoin": "WEST", "factor": 2}]}, "key factors: row 1: the column 'regoin'"),
        ({"op": "scale", "factors": [{"year": 1999, "factor": 2}]}, "key factors: no row has"),
        ({"op": "scale", "factors": "absent.csv"}, "key factors: there is no file 'absent.csv'"),
        ({"op": "scale", "from": "holed"}, "step 2 (scale), key from: holed is missing"),
        ({"op": "trend", "years": 2000, "totals": {"2000": 1}}, "key reference_year: it is missing"),
        ({"op": "top-down", "relative_difference": 1, "beta": 1}, "key gamma: it is missing"),
        ({"op": "top-down", "relative_difference": -0.9, "beta": 1, "gamma": 1}, "negative factor"),
        ({"op": "speciate", "ratios": {"BC": 1}}, "key species: say which of CO, SO2"),
        ({"op": "speciate", "species": "CO", "ratios": {"SO2": 1}}, "count the same thing twice"),
        ({"op": "convert", "basis": "S"}, "key basis: CO cannot be counted as S"),
        ({"op": "convert", "basis": "S", "region": "WEST"}, "key region: a field has one grid and one basis"),
        ({"op": "uncertainty", "errors": [15, 20]}, "write 0.2 for 20%"),
        ({"op": "partition", "from": "holed"}, "key rest: it is needed"),
        ({"op": "layers", "shares": [{"0-100": 60, "100-500": 30}]}, "add up to 90"),
        ({"op": "layers", "shares": [{"region": "WEST", "0-100": 1}]}, "no row reaches 56.25%"),
        ({"op": "drop"}, "it leaves no fields"),
    ],
)
def test_a_mistake_is_reported_with_its_step_and_key(step, message):
    after = {"op": "select"}
    error = refused(TWO, after, step, after, holed=factor([1, nan, 1, 1]))
    assert error.startswith("step 2") and message in error


def test_fields_of_different_heights_are_not_added_silently():
    base = [replace(EIGHTS, sector=str(top), layer=Layer("stack", 0.0, top)) for top in (100.0, 300.0)]
    assert "differ in their heights" in refused(base, {"op": "sum"})
    assert result(base, {"op": "sum", "over": ["sector", "layer"]}) == [16] * 4


def test_the_longest_recipe_runs_and_a_longer_one_is_refused():
    steps = [{"op": "shift", "east": 0.01, "bbox": [0, 0, 1, 1]}] * MAX_STEPS
    assert result(field([1, 0, 0, 0]), *steps)[0] == approx(0.99**MAX_STEPS)
    assert f"1 to {MAX_STEPS} steps" in refused(EIGHTS, *steps, steps[0])


def test_nothing_is_read_until_asked_and_then_once_for_all_balances(monkeypatch):
    monkeypatch.setattr(strip_cache, "_CACHE_BYTES", 0)
    monkeypatch.setattr(values, "STRIP_CELLS", 64)
    reads = []

    def read(rows):
        reads.append(rows.start)
        return np.ones((rows.stop - rows.start, 1))

    grid = Grid.regular(0, 0, 1, 0.01, 1, 150)
    base = replace(field([0] * 150, grid=grid), values=Lazy(grid.shape, read, known_total=150.0))
    made = derived(base, *[{"op": "scale", "factor": 3, "bbox": [0, 0, 0.5, 2]}] * 5)
    assert reads == []
    assert [mass.after for mass in made.masses()] == approx([300, 600, 1200, 2400, 4800])
    assert reads == [0, 64, 128]


@given(
    st.lists(st.floats(0, 1e9), min_size=4, max_size=4),
    st.floats(0.1, 2.4),
    st.sampled_from(["area", "land", "sea"]),
    st.sampled_from(
        [
            {"op": "shift", "east": 0.7},
            {"op": "rename", "to_sector": "b"},
            {"op": "replace-pattern", "from": "map"},
            {"op": "partition", "from": "map", "rest": "rest"},
            {"op": "monthly", "weights": list(range(12))},
            {"op": "layers", "shares": [{"0-100": 30, "100-200": 70}]},
            {"op": "split-sulfur", "share": 0.025},
        ]
    ),
)
def test_moving_and_dividing_conserve_mass_in_any_box(amounts, east, split, step):
    step = step | {"bbox": [-1, -1, east, 0.6], "split": split}
    made = derived(field(amounts, basis="S", sector="a"), step, map=factor([0.1, 0.9, 0.4, 1]))
    assert sum(output.total for output in made.fields) == approx(sum(amounts), rel=1e-12)


def test_an_overlay_has_data_wherever_any_of_its_sectors_has():
    top = [field([1, nan, nan, nan], sector="roads"), field([nan, 2, nan, nan], sector="ships")]
    assert result(EIGHTS, {"op": "overlay", "from": "top"}, top=top) == [1, 2, 8, 8]


@pytest.mark.parametrize("step", [{"op": "add", "from": "fires"}, {"op": "sum"}, {"op": "rename", "to_sector": "x"}])
def test_a_year_of_365_days_is_added_to_a_real_month(step):
    year = field([365, 0, 0, 0], period=Period.year(2000, "noleap"), sector="homes")
    month = field([1, 0, 0, 0], period=Period.month(2000, 2), sector="homes" if "from" in step else "fires")
    made = derived(year if "from" in step else [year, month], step, fires=month)
    assert totals(made, "period") == approx({"2000-02": 28 + 1, "2000-01 + 2000-03..2000-12": 337})
    assert {output.period.calendar for output in made.fields} == {"standard"}


def test_a_sum_of_organic_matter_keeps_its_carbon():
    parts = [
        field([14, 0, 0, 0], "POM", sector="a", om_oc_ratio=1.4),
        field([20] * 4, "POM", sector="b", om_oc_ratio=2),
    ]
    assert sum(result(parts, {"op": "sum"}, {"op": "convert", "basis": "OC"})) == approx(10 + 40)


def test_a_regions_uncertainty_is_averaged_by_mass_with_the_rest():
    everywhere, west = {"op": "uncertainty", "errors": 0.1}, {"op": "uncertainty", "errors": 0.5, "region": "WEST"}
    made = derived(EIGHTS, everywhere, west)
    assert cells(made.fields[0]) == approx([8] * 4)
    assert made.fields[0].uncertainty == approx((14 * 0.5 + 18 * 0.1) / 32)
    assert [(applied.region, applied.inputs["uncertainty"]) for applied in made.factors[1]] == [("WEST", 0.5)]
    assert derived(field([8, 0, 0, 0]), west).fields[0].uncertainty == 0.5
    with pytest.warns(EmicatWarning, match="only a part of SO2"):
        assert derived(EIGHTS, west).fields[0].uncertainty is None


@pytest.mark.parametrize("step", [{"op": "monthly"}, {"op": "shift", "north": 1}, {"op": "drop", "region": "WEST"}])
def test_a_factor_is_not_shared_out_like_an_amount(step):
    assert "key kind: this step would share a factor out" in refused(factor([1, 2, 3, 4]), step | {"kind": "factor"})
