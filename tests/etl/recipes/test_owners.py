"""Steps that follow whose mass a cell holds, and totals by region, in a row of made-up countries."""

from math import nan

import pytest
from pytest import approx

from emicat.core.errors import EmicatError, EmicatWarning
from emicat.core.period import Period

from support.recipes import cells
from support.strip_world import PROVINCES, annual, derive, totals

pytestmark = pytest.mark.filterwarnings("error::emicat.core.errors.EmicatWarning", "ignore:.*regions with no total")
TENS = [annual([10] * 12)]
BEFORE = {"A": 23, "B": 4, "C": 38, "D": 27.5, "OCEAN": 27.5}
DISTRIBUTE = {"op": "distribute", "from": "map", "species": "SO2", "year": 2001, "unit": "kg"}
UPDATE = {"op": "scale-to-totals", "unit": "kg"}


def proxy(values):
    return [annual(values, "people", kind="factor", unit="persons")]


def test_the_first_edition_goes_by_place():
    step = {"op": "scale", "region": "B", "factor": 0.5}
    assert totals(derive(TENS, step)) == approx(BEFORE | {"B": 2})
    assert totals(derive(TENS, step, edition=1))["B"] == approx(0.4 * 8)


def test_a_users_own_set_reads_back_after_regridding():
    steps = [{"op": "regrid", "like": "coarse"}, {"op": "scale", "region": "P", "factor": 3}]
    base = [annual(range(12))]
    made = derive(base, *steps, coarse=[annual([0] * 3)])
    assert totals(made, PROVINCES) == approx({"P": 3 * (0.5 + 2 + 3 + 1), "Q": 3 + 5 + 6 + 5.25})


def test_a_second_set_goes_by_place_and_says_so():
    steps = [{"op": "scale", "region": "B", "factor": 2}, {"op": "scale", "region": "P", "factor": 2}]
    with pytest.warns(EmicatWarning, match="in one set, which here is countries"):
        assert totals(derive(TENS, *steps))["B"] == approx(16)


def test_a_sum_of_surfaces_keeps_each_countrys_mass():
    base = [annual([10] * 12, sector="homes", surface="land"), annual([10] * 12, sector="other")]
    with pytest.warns(EmicatWarning, match="but for totals in countries"):
        assert totals(derive(base, {"op": "sum"}))["D"] == approx(35 + 27.5)


def test_new_species_are_of_the_same_countries():
    made = derive(TENS, {"op": "drop", "region": "B"}, {"op": "speciate", "ratios": {"BC": 2}, "keep": False})
    assert totals(made) == approx({code: 2 * kg for code, kg in BEFORE.items()} | {"B": 0})


class TestOverlay:
    def test_a_versions_own_country_laid_over_it_changes_nothing(self):
        own = derive(TENS, {"op": "select", "region": "C"})
        assert totals(derive(TENS, {"op": "overlay", "from": "own"}, own=own)) == approx(BEFORE)

    def test_neighbours_in_steps_of_their_own_keep_their_mass_on_a_coarser_grid(self):
        a, b = ([annual([nan] * 4 + values + [nan] * 18)] for values in ([7, nan], [1, 2]))
        steps = [{"op": "overlay", "from": "a", "region": "A"}, {"op": "overlay", "from": "b", "region": "B"}]
        assert totals(derive(TENS, *steps, a=a, b=b)) == approx(BEFORE | {"A": 20 + 7, "B": 3})

    def test_a_box_leaves_the_owners_beside_it(self):
        steps = [{"op": "drop", "region": "B"}, {"op": "overlay", "from": "top", "bbox": [5, 0, 6, 1], "clip": True}]
        assert totals(derive(TENS, *steps, top=[annual([1] * 12)])) == approx(BEFORE | {"B": 0, "C": 29})

    def test_a_few_sources_leave_the_rest_of_the_map(self):
        step, plant = {"op": "overlay", "from": "plant"}, [annual([2] + [0] * 11)]
        with pytest.warns(EmicatWarning, match="few sources"):
            assert cells(*derive(TENS, step, plant=plant)) == [2] + [10] * 11
        assert cells(*derive(TENS, step | {"zeros": "data"}, plant=plant)) == [2] + [0] * 11

    def test_zeros_that_erase_most_of_the_map_are_warned_of(self):
        step, top = {"op": "overlay", "from": "top"}, [annual([50] * 3 + [0] * 9)]
        with pytest.warns(EmicatWarning, match="erase 75%"):
            assert derive(TENS, step, top=top)[0].total == 150
        assert derive(TENS, step | {"zeros": "missing"}, top=top)[0].total == 240


class TestDistribute:
    @pytest.mark.parametrize("split", ["auto", "land"])
    def test_totals_read_back_and_may_be_negative(self, split):
        wanted = {"A": 30, "B": -1, "D": 23}
        made = derive(None, DISTRIBUTE | {"totals": wanted, "split": split}, map=proxy(range(1, 13)))
        assert totals(made) == approx({"C": 0, "OCEAN": 0} | wanted)

    def test_a_pattern_on_a_part_of_a_country_is_warned_of(self):
        with pytest.warns(EmicatWarning, match="covers only 13% of C"):
            made = derive(None, DISTRIBUTE | {"totals": {"C": 5}}, map=proxy([nan] * 6 + [1] * 6))
        assert totals(made)["C"] == approx(5)

    def test_a_total_at_sea_on_a_proxy_for_the_land_is_warned_of(self):
        with pytest.warns(EmicatWarning, match="25% of the totals is that of OCEAN"):
            derive(None, DISTRIBUTE | {"totals": {"D": 3, "OCEAN": 1}}, map=proxy([1] * 10 + [0] * 2))

    def test_a_total_with_no_pattern(self):
        step, people = DISTRIBUTE | {"totals": {"A": 23, "D": 77}}, proxy([0] * 6 + [1] * 6)
        with pytest.raises(EmicatError, match=r"empty in A.*no_pattern"):
            derive(None, step, map=people)
        with pytest.warns(EmicatWarning, match="23% of the totals is left out"):
            assert derive(None, step | {"no_pattern": "skip"}, map=people)[0].total == approx(77)
        with pytest.warns(EmicatWarning, match="spread by area"):
            made = derive(None, step | {"no_pattern": "area"}, map=people)
        assert (cells(made[0])[:3], totals(made)["A"]) == (approx([10, 10, 3]), approx(23))


class TestScaleToTotals:
    def test_sectors_keep_their_shares_in_the_new_year_and_memo_items_stay(self):
        base = [annual([n] * 12, sector=name) for n, name in enumerate(("roads", "homes", "N_Natural"), 1)]
        rows = [{"region": "B", "year": year, "total": total} for year, total in ((2019, 99), (2020, 6))]
        with pytest.warns(EmicatWarning, match="no total for .SO2, N_Natural"):
            made = derive(base, UPDATE | {"totals": rows, "to_year": 2020})
        assert {one.sector: totals([one])["B"] for one in made} == approx({"roads": 2, "homes": 4, "N_Natural": 1.2})
        assert {one.period for one in made} == {Period.year(2020)}

    def test_a_country_with_no_total_stays_and_is_warned_of(self):
        with pytest.warns(EmicatWarning, match="77.5% of SO2 lies in regions with no total"):
            made = derive(TENS, UPDATE | {"totals": [{"region": ["A", "B"], "total": 54, "basis": "SO2"}]})
        assert totals(made) == approx(BEFORE | {"A": 46, "B": 8})

    def test_a_country_with_no_pattern(self):
        steps = [{"op": "drop", "region": "B"}, UPDATE | {"totals": {"A": 46, "B": 4}}]
        with pytest.raises(EmicatError, match="empty in B"):
            derive(TENS, *steps)
        with pytest.warns(EmicatWarning, match="spread by area"):
            assert totals(derive(TENS, steps[0], steps[1] | {"no_pattern": "area"})) == approx(BEFORE | {"A": 46})

    def test_a_part_of_a_year_is_refused(self):
        with pytest.raises(EmicatError, match="annual, and there is no SO2 for 2001-02"):
            derive([annual([1] * 12, period=Period.month(2001, 1))], UPDATE | {"totals": {"A": 1}})
