"""A step reaches only what its input names, and minds units, the lengths of months and the leap day."""

import pytest
from pytest import approx

from emicat.core.errors import EmicatError, EmicatWarning
from emicat.core.period import Period
from emicat.etl.recipes.densities import is_density

from support.recipes import cells, derived, factor, field, result

pytestmark = pytest.mark.filterwarnings("error::emicat.core.errors.EmicatWarning")
ONES = [1, 1, 1, 1]


def by(name, derivation):
    return {str(getattr(one, name)): one.total for one in derivation.fields}


@pytest.mark.parametrize(("name", "names"), [("species", ("SO2", "CO")), ("sector", ("roads", "homes"))])
def test_a_factor_does_not_reach_another_species_or_sector(name, names):
    base = [field(ONES, **{name: one}) for one in names]
    maps = factor([3] * 4, "SO2", sector=base[0].sector)
    step = {"op": "scale", "from": "maps"}
    with pytest.warns(EmicatWarning, match=f"nothing for .*{names[1]}"):
        assert by(name, derived(base, step, maps=maps)) == dict(zip(names, (12, 4), strict=True))
    assert by(name, derived(base, step | {f"from_{name}": names[0]}, maps=maps)) == dict.fromkeys(names, 12)


def test_a_factor_of_a_species_that_is_not_there_is_warned_of():
    with pytest.warns(EmicatWarning, match="factors of CO are used for SO2"):
        assert result(field(ONES), {"op": "scale", "from": "maps"}, maps=factor([2] * 4, "CO")) == [2] * 4


def test_a_pattern_does_not_reach_another_species():
    step = {"op": "replace-pattern", "from": "other"}
    with pytest.warns(EmicatWarning, match="keeps its pattern"):
        made = derived([field(ONES), field(ONES, "CO")], step, other=field([1, 0, 0, 0]))
    assert [cells(one) for one in made.fields] == [[4, 0, 0, 0], ONES]


def test_densities_as_people_spell_them():
    densities = (
        "people/sq km; persons per square kilometre; hab/km²; km⁻²; 1/km^2; persons km**-2; persons.km-2; per sq. mi; "
        "head/ha; trees per acre; people/sqkm; people_per_km2; m2 m-2; %; percent; fraction; vehicles/(day km2); "
        "persons/100 km2; animals ha-1; Einwohner pro km2"
    )
    amounts = "persons; 1; km2; ha; people/cell; people per household; km/day; m3; kg/hab; persons per grid square"
    assert [unit for unit in densities.split("; ") if not is_density(unit, 2)] == []
    assert [unit for unit in amounts.split("; ") if is_density(unit, 2)] == []


@pytest.mark.parametrize(
    ("value", "unit", "keys", "february"),
    [
        (1, "1", {}, 29),
        (5, "kg s-1", {}, 29),
        (1 / 12, "1", {}, 30.5),
        (5, "K d", {}, 30.5),
        (1, "1", {"rates": False}, 30.5),
    ],
)
def test_a_monthly_factor_is_a_rate_unless_it_is_a_share_or_an_amount(value, unit, keys, february):
    profile = [factor([value] * 4, unit=unit, period=Period.month(1999, month)) for month in range(1, 13)]
    made = derived(field([366, 0, 0, 0]), {"op": "monthly", "from": "profile", **keys}, profile=profile)
    assert by("period", made)["2000-02"] == approx(february)


def test_an_inventorys_own_seasons_keep_their_mass():
    halves = [field([6 * n, 0, 0, 0], period=Period.months(2000, list(range(n, n + 6)))) for n in (1, 7)]
    made = by("period", derived(halves, {"op": "monthly", "equally": True}))
    assert (made["2000-01"], made["2000-12"]) == approx((1, 7))


@pytest.mark.parametrize(("year", "days", "to_year", "new_days"), [(2015, 28, 2020, 29), (2020, 29, 2015, 28)])
@pytest.mark.parametrize("op", ["redate", "grow", "trend"])
def test_a_february_of_days_keeps_its_mass_and_stays_flat(op, year, days, to_year, new_days):
    keys = {
        "redate": {"to_year": to_year},
        "grow": {"rate": 0, "years": to_year},
        "trend": {"reference_year": year, "years": to_year, "totals": {"2015": 1, "2020": 1}},
    }
    base = [field([new_days, 0, 0, 0], period=Period.day(year, 2, day)) for day in range(1, days + 1)]
    made = by("period", derived(base, {"op": op, **keys[op]}))
    assert made == approx({f"{to_year}-02-{day:02d}": days for day in range(1, new_days + 1)})


class TestSubtract:
    both = (field([5, 5, 5, 5]), field([1, 9, 0, 0], period=Period.year(1750)))

    def test_one_year_from_another(self):
        step = {"op": "subtract", "from": "both", "from_year": 1750}
        assert result(self.both[0], step, both=list(self.both)) == [4, -4, 5, 5]

    def test_a_year_that_is_not_here_is_refused(self):
        with pytest.raises(EmicatError, match="nothing is here for 1750: give from_year"):
            derived(self.both[0], {"op": "subtract", "from": "both"}, both=list(self.both))

    def test_a_species_that_is_not_here_is_warned_of(self):
        with pytest.warns(EmicatWarning, match="no CO, all to subtract from"):
            made = derived(self.both[0], {"op": "subtract", "from": "other"}, other=field(ONES, "CO"))
        assert by("species", made) == {"SO2": 20, "CO": -4}
