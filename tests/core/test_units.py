from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from emicat.core.errors import EmicatError
from emicat.core.period import Period
from emicat.core.species import conversion, species_name
from emicat.core.units import kg_in, metres_in, parse_units

from support.data import DAY

FEBRUARY = Period.month(2012, 2)
SECONDS = 29 * DAY
MASSES = {
    "kg": 1,
    "g": 1e-3,
    "mg": 1e-6,
    "Mg": 1e3,
    "ug": 1e-9,
    "t": 1e3,
    "Tonnes": 1e3,
    "kt": 1e6,
    "Gg": 1e6,
    "Tg": 1e9,
    "Pg": 1e12,
}
AREAS = {"m": 1, "cm": 1e4, "km": 1e-6}
TIMES = {
    "s": SECONDS,
    "sec": SECONDS,
    "h": 29 * 24,
    "hr": 29 * 24,
    "day": 29,
    "month": 1,
    "yr": 29 / 366,
    "y": 29 / 366,
    "a": 29 / 366,
}
STYLES = [
    "/{0}2/{1}",
    " {0}-2 {1}-1",
    " {0}**-2 {1}**-1",
    " {0}^-2 {1}^-1",
    "/({0}^2 {1})",
    " {0}⁻² {1}⁻¹",
    ".{0}-2.{1}-1",
]
STYLES += [" per {0}2 per {1}", "/{1}/{0}²", " {0}^{{-2}} {1}^{{-1}}", "_{0}-2_{1}-1", " / {0}2 / {1}"]


def kg(text, species="CO2", basis=None):
    units = parse_units(text)
    return units.to_kg(species, units.resolve_basis(species, basis), FEBRUARY)


@settings(max_examples=400)
@given(
    *map(
        st.sampled_from,
        (list(MASSES), ["", "C", " C", "(C)", " CO2-C", " of carbon"], list(AREAS), list(TIMES), STYLES),
    )
)
def test_every_way_to_write_a_flux(mass, basis, length, time, style):
    text = mass + basis + style.format(length, time)
    assert kg(text) == approx(MASSES[mass] * AREAS[length] * TIMES[time], rel=1e-12)
    assert parse_units(text).per_area and parse_units(text).basis == ("C" if basis else None)


@settings(max_examples=200)
@given(st.text("kgmolts CN/-^*()12.e0²", max_size=14) | st.text(st.characters(max_codepoint=255), max_size=20))
def test_any_text_gives_a_positive_factor_or_a_clear_error(text):
    with suppress(EmicatError):
        assert 0 < parse_units(text).scale < float("inf")


@pytest.mark.parametrize(
    ("text", "species", "expected"),
    [
        ("kg/y", "CO", 29 / 366),
        ("Tonnes", "CO", 1e3),
        ("kgs-1", "SO2", SECONDS),
        ("ton/gridcell/month", "CO", 1e3),
        ("kg/ha", "CO", 1e-4),
        ("t per sq km", "CO", 1e-3),
        ("10³ t", "CO", 1e6),
        ("1e-9 kg", "CO", 1e-9),
        ("moleccm-2s-1", "CH4", 1e4 * 0.016043 / 6.02214076e23 * SECONDS),
        ("mol km^-2 hr^-1", "NO", 1e-6 * 0.030006 * 29 * 24),
        ("µmol", "CO2", 44.009e-9),
        ("atoms C", "C5H8", 0.012011 / 6.02214076e23),
        ("mol N", "N2O", 0.014007),
    ],
)
def test_spellings(text, species, expected):
    assert kg(text, species) == approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    "text",
    ["", "1", "ppb", "kg/m3", "kg/mm", "kg m2 s-1", "kg/m-2/s-1", "kg s", "kg/s/s", "MT", "MG", "10e3 kg",
     "103 t", "1e999 kg", "0 kg", "atoms/cm2/s", "kg/capita", "kg" + " " * 300 + "/m3"],
)  # fmt: skip
def test_what_is_ambiguous_or_no_emission_is_refused(text):
    with pytest.raises(EmicatError, match="units="):
        parse_units(text)


def test_three_bases_of_nox():
    assert [parse_units(f"kg{basis}/m2/s").resolve_basis("NOx") for basis in ("NO2", "NO", "N")] == ["NO2", "NO", "N"]
    assert conversion("NOx", "N", "NO2") == approx(46.005 / 14.007)
    assert conversion("NOx", "NO2", "NO") == approx(30.006 / 46.005)


@pytest.mark.parametrize(
    ("text", "species", "basis"),
    [
        ("kg", "NOx", None),
        ("kgN", "NOx", "NO2"),
        ("kg S", "CO", None),
        ("kg CO2-eq", "CH4", None),
        ("mol CO2", "CH4", "C"),
        ("mol", "PM10", None),
    ],
)
def test_a_basis_that_is_unknown_or_does_not_fit_is_refused(text, species, basis):
    with pytest.raises(EmicatError):
        kg(text, species, basis)


def test_conversions():
    assert conversion("CO2", "C", "CO2") == approx(44.009 / 12.011)
    assert conversion("N2O", "N2O", "N") == approx(28.014 / 44.013)
    assert conversion("SO4", "SO4", "SO2") == approx(64.058 / 96.056)
    assert conversion("POM", "OC", "POM") == 1.4
    assert [kg_in(unit) for unit in ("Tg", "ktonnes", "mg")] == approx([1e9, 1e6, 1e-6])


def test_names_of_species():
    names = ("Methane", "CO₂", "pm2_5", "SOx", "PM1.0", " ALK4 ")
    assert list(map(species_name, names)) == ["CH4", "CO2", "PM2.5", "SO2", "PM1.0", "ALK4"]


@pytest.mark.parametrize(
    ("unit", "metres"), [("m", 1), ("Kilometres", 1000), ("km", 1000), ("ft", 0.3048), ("hPa", None), ("1", None)]
)
def test_lengths(unit, metres):
    assert metres_in(unit) == metres
