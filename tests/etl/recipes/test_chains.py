"""Seeded random chains of steps, against a dense array of kg by month, country and cell."""

from random import Random

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support.strip_world import COUNTRIES, DAYS, GROUPS, annual, dense, derive, overlap, shares

pytestmark = pytest.mark.filterwarnings("ignore::emicat.core.errors.EmicatWarning")
SPECIES = ("SO2", "CO")
REGIONS = [*COUNTRIES, *GROUPS]
WIDTHS = {12: 1, 8: 1.5, 6: 2, 4: 3, 3: 4}  # by the number of cells
BY_TIME = DAYS / 365


class Model:
    """`kg[species]` is by month, country and cell. Each method changes it, and gives the step that should too."""

    def __init__(self, seed):
        self.random = Random(seed)
        self.surface = self.random.choice(["any", "land"])
        self.versions = {}
        self.base, self.kg = self.new_version(12)

    @property
    def count(self):
        return self.kg["SO2"].shape[2]

    def new_version(self, count, surface=None):
        surface = surface or self.surface
        values = {name: np.array([self.random.uniform(1, 9) for _ in range(count)]) for name in SPECIES}
        fields = [annual(cells, name, surface=surface) for name, cells in values.items()]
        return fields, {
            name: np.multiply.outer(BY_TIME, cells * shares(count, surface)) for name, cells in values.items()
        }

    def other(self):
        ref = f"v{len(self.versions)}"
        self.versions[ref], kg = self.new_version(self.count)
        return ref, kg

    def region(self):
        """A name, and 1 for each of its countries."""
        name = self.random.choice(REGIONS)
        return name, np.isin(list(COUNTRIES), GROUPS.get(name, [name]))[:, None] * 1.0

    def scope(self, by_month=True):
        """Random filters, the species that they name, and 1 for each month, country and cell within them."""
        step, names, inside = {}, SPECIES, np.ones((12, len(COUNTRIES), self.count))
        if self.random.random() < 0.4:
            names = [self.random.choice(SPECIES)]
            step["species"] = names
        if by_month and self.random.random() < 0.3:
            step["month"] = self.random.sample(range(1, 13), 3)
            inside *= np.isin(range(1, 13), step["month"])[:, None, None]
        step["region"], countries = self.region()
        return step, names, inside * countries

    def scale(self, factor=None):
        step, names, inside = self.scope()
        factor = factor or self.random.choice([0.0, 0.5, 3.0])
        for name in names:
            self.kg[name] *= 1 + inside * (factor - 1)
        return step | {"op": "scale", "factor": factor}

    def scale_by_table(self):
        factors = {code: self.random.uniform(0, 3) for code in self.random.sample(list(COUNTRIES), 3)}
        step, names, inside = self.scope()
        by_country = np.array([factors.get(code, 1.5) for code in COUNTRIES])[:, None]
        for name in names:
            self.kg[name] *= 1 + inside * (by_country - 1)
        rows = [{"region": code, "factor": factor} for code, factor in factors.items()]
        return step | {"op": "scale", "factors": [*rows, {"factor": 1.5}]}

    def scale_in_box(self):
        west = self.random.uniform(0, 8)
        for kg in self.kg.values():
            kg *= 1 + overlap(west, west + 3, self.count)
        return {"op": "scale", "factor": 2.0, "bbox": [west, -1, west + 3, 2], "split": "area"}

    def scale_by_map(self):
        step, names, inside = self.scope()
        factors = np.array([self.random.uniform(0, 3) for _ in range(self.count)])
        ref = f"v{len(self.versions)}"
        self.versions[ref] = [annual(factors, "map", kind="factor", unit="1")]
        for name in names:
            self.kg[name] *= 1 + inside * (factors - 1)
        return step | {"op": "scale", "from": ref}

    def drop(self):
        step, names, inside = self.scope()
        for name in names:
            self.kg[name] *= 1 - inside
        return step | {"op": "drop"}

    def add(self):
        step, names, inside = self.scope()
        ref, other = self.other()
        op, sign = self.random.choice([("add", 1), ("subtract", -1)])
        for name in names:
            self.kg[name] += sign * inside * other[name]
        return step | {"op": op, "from": ref}

    def overlay(self):
        step, names, inside = self.scope()
        ref, other = self.other()
        clip = self.random.random() < 0.5
        for name in names:
            top = other[name] * inside
            if not clip:  # all of a cell that the region touches is the region's
                own = top.sum(axis=1, keepdims=True)
                top *= other[name].sum(axis=1, keepdims=True) / np.where(own > 0, own, 1)
            self.kg[name] = self.kg[name] * (1 - inside) + top
        return step | {"op": "overlay", "from": ref, "clip": clip}

    def replace_pattern(self):
        step, names, inside = self.scope()
        ref, other = self.other()
        for name in names:
            pattern = other[name] * inside
            sums = pattern.sum(axis=(1, 2), keepdims=True)
            if (inside.any(axis=(1, 2)) & ~(sums.ravel() > 0)).any():
                return None
            held = (self.kg[name] * inside).sum(axis=(1, 2), keepdims=True)
            self.kg[name] = self.kg[name] * (1 - inside) + pattern * held / np.where(sums > 0, sums, 1)
        return step | {"op": "replace-pattern", "from": ref}

    def scale_to_totals(self):
        name, countries = self.region()
        held, total = (self.kg["CO"] * countries).sum(), self.random.uniform(-20, 50)
        if abs(held) < 1e-3:
            return None
        self.kg["CO"] *= 1 + countries * (total / held - 1)
        return {"op": "scale-to-totals", "species": "CO", "totals": {name: total}, "unit": "kg"}

    def regrid(self):
        count = self.random.choice([count for count in WIDTHS if count <= self.count])
        edges = np.linspace(0, 12, count + 1)
        weights = np.array([overlap(edges[n], edges[n + 1], self.count) for n in range(count)]).T
        self.kg = {name: kg @ weights for name, kg in self.kg.items()}
        self.versions[f"grid{count}"] = [annual([0] * count)]
        return {"op": "regrid", "like": f"grid{count}"}

    def by_time(self):
        return {"op": "monthly"}

    def uncertainty(self):
        return self.scope()[0] | {"op": "uncertainty", "errors": 0.1}

    def chain(self, length):
        moves = [self.scale, self.scale_by_table, self.scale_in_box, self.scale_by_map, self.drop, self.add]
        moves += [self.overlay, self.replace_pattern, self.scale_to_totals, self.regrid, self.regrid]
        moves += [self.by_time, self.uncertainty]
        steps = []
        while len(steps) < length:
            if step := self.random.choice(moves)():
                steps.append(step)
        return steps

    def run(self, steps):
        return derive(self.base, *steps, **self.versions)


def assert_same(found, expected):
    assert found.keys() == expected.keys()
    for name in expected:
        assert_allclose(found[name], expected[name], rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("seed", range(40))
def test_each_country_has_the_models_mass_in_each_cell_and_month(seed):
    model = Model(seed)
    steps = model.chain(5)
    assert_same(dense(model.run(steps)), model.kg)


@pytest.mark.parametrize("seed", range(12))
def test_selecting_a_region_after_any_chain_keeps_just_its_mass(seed):
    model = Model(100 + seed)
    steps = model.chain(3)
    name, countries = model.region()
    found = dense(model.run([*steps, {"op": "select", "region": name}]))
    assert_same(found, {species: kg * countries for species, kg in model.kg.items()})


@pytest.mark.parametrize("seed", range(12))
def test_a_factor_of_1_changes_nothing_downstream(seed):
    model = Model(200 + seed)
    ones = [model.scale(factor=1.0) | {"month": "Jan"}, {"op": "scale", "monthly": [1] * 12}]
    steps = [*model.chain(2), {"op": "monthly", "weights": list(range(1, 13))}]
    plain = model.run(steps)
    with_one = model.run([ones[seed % 2], *steps])
    assert [one.period for one in with_one] == [one.period for one in plain]
    assert_same(dense(with_one), dense(plain))


@pytest.mark.parametrize("seed", range(12))
def test_steps_in_different_countries_commute_with_each_other_and_with_regridding(seed):
    model = Model(300 + seed)
    moves = [model.scale, model.drop, model.scale_by_table]
    steps = [model.random.choice(moves)() | {"region": region} for region in ("A", "BD", "C")]
    steps.append(model.regrid())
    shuffled = model.random.sample(steps, len(steps))
    assert_same(dense(model.run(shuffled)), dense(model.run(steps)))


@pytest.mark.parametrize("seed", range(6))
def test_a_factor_for_one_country_and_month_does_not_reach_the_seasons_of_others(seed):
    model = Model(400 + seed)
    name, countries = model.region()
    weights = np.array([model.random.uniform(1, 5) for _ in range(12)])
    steps = [{"op": "scale", "factor": 2, "region": name, "month": "Jan"}, {"op": "monthly", "weights": list(weights)}]
    factors = 1 + np.multiply.outer(np.arange(12) == 0, countries)
    shape = factors * weights[:, None, None]
    expected = {species: (kg * factors).sum(axis=0) * shape / shape.sum(axis=0) for species, kg in model.kg.items()}
    assert_same(dense(model.run(steps)), expected)


def test_the_longest_chain_of_regional_steps_runs():
    steps = [{"op": "drop", "region": "B"}, {"op": "scale", "factors": {"A": 1.01}, "region": "AB"}] * 50
    factors = np.array([1.01**50, 0, 1, 1, 1])[:, None]
    assert_same(dense(Model(0).run(steps)), {name: kg * factors for name, kg in Model(0).kg.items()})
