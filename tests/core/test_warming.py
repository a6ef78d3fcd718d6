"""What the mass is of: other compounds, other tons, and CO2 equivalents."""

import pytest
from pytest import approx

from emicat.core.errors import EmicatError
from emicat.core.period import Period
from emicat.core.species import conversion, means_cobalt, named_species, species_name
from emicat.core.units import parse_units
from emicat.core.warming import metrics_in, potential


def kg(units, species):
    parsed = parse_units(units)
    return parsed.to_kg(species, parsed.resolve_basis(species), Period.year(2001))


@pytest.mark.parametrize(
    ("units", "species", "expected"),
    [
        ("short tons/yr", "SO2", 907.18474),
        ("US ton", "SO2", 907.18474),
        ("LB", "Pb", 0.45359237),
        ("mols/s", "CH4", 0.016043 * 365 * 86400),
        ("mol", "ALD2", 0.044053),
        ("kg acetone", "ACET", 1),
        ("g I-TEQ", "dioxins", 1e-3),
        ("t CO2e (AR4)", "SF6", 1000 / 22800),
        ("t CO2-eq/yr AR5", "CH4", 1000 / 28),
        ("kg CO2e AR6GWP20", "CH4", 1 / 81.2),
        ("t CO2e", "CO2", 1000),
        ("t CO2e AR4", "HFCs", 1000),
    ],
)
def test_kg_in_a_unit(units, species, expected):
    assert kg(units, species) == approx(expected, rel=1e-5)


def test_an_equivalent_needs_its_report():
    with pytest.raises(EmicatError, match="t CO2e AR5"):
        kg("t CO2e", "N2O")
    assert potential("HFC-134a", "ar4") == 1430 and potential("NOx", "AR6GWP100") is None
    assert metrics_in("IPCC Fifth Assessment Report (AR5), tariffs") == ["AR5GWP100"]


@pytest.mark.parametrize(("name", "ratio"), [("ACET", 58.08 / 36.033), ("mek", 72.107 / 48.044), ("XYLE", 1.10489)])
def test_carbon_converts_under_a_models_name_which_is_kept(name, ratio):
    assert species_name(name) == named_species(name) == name
    assert conversion(name, "C", name) == approx(ratio, rel=1e-4)


def test_cobalt_needs_evidence():
    assert means_cobalt(["CO", "Co"]) and means_cobalt(["Co", "Ni"])
    assert not means_cobalt(["Co", "SO2"]) and not means_cobalt(["Co", "Nox", "Pb"])
