"""The names of variables, which users' scripts and model configurations depend on."""

import pytest

from emicat.core.field import Layer
from emicat.etl.writers.variable_names import variable_name

from support.exports import emission


@pytest.mark.parametrize(
    ("species", "details", "taken", "in_file", "in_dataset"),
    [
        ("SO2", {}, [], "SO2", "SO2"),
        ("SO2", {"sector": "power", "layer": Layer("high", 100.0, 300.0)}, [], "SO2_power_high", "SO2_power_high"),
        ("1,3-butadiene", {}, [], "v1_3_butadiene", "1_3_butadiene"),
        ("CO", {"sector": "forêt (feux)"}, [], "CO_for_t_feux", "CO_forêt_feux_"),
        ("CO", {}, ["CO", "CO_2"], "CO_3", "CO_3"),
        ("CO", {}, ["Co"], "CO_2", "CO"),
    ],
)
def test_names_in_files_and_in_datasets(species, details, taken, in_file, in_dataset):
    field = emission(species, **details)
    assert variable_name(field, taken) == in_file
    assert variable_name(field, taken, in_file=False) == in_dataset
