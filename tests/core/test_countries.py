import pytest

from emicat.core.countries import country_code, iso_code


@pytest.mark.parametrize(
    ("written", "code"),
    [
        ("NA", "NAM"), ("uk", "GBR"), ("EL", "GRC"), (" nld ", "NLD"), (528, "NLD"), ("4.0", "AFG"), ("XK", "XKX"),
        ("Côte d’Ivoire", "CIV"), ("St. Lucia", "LCA"), ("South Korea", "KOR"), ("The Netherlands", "NLD"),
        ("Tanzania_United Republic of", "TZA"), ("Trinidad & Tobago", "TTO"), ("GUF", "FRA"), ("NOS", "OCEAN"),
        ("RUX", "RUS"), ("AIR", None), ("EU28", None), ("Korea", None), ("N/A", None), ("-4", None), ("", None),
        (float("nan"), None),
    ],
)  # fmt: skip
def test_a_country_as_people_write_it(written, code):
    assert country_code(written) == code


def test_iso_codes_are_of_whole_countries_and_territories():
    assert [iso_code(name) for name in ("Réunion", "NOS", "RUX")] == ["REU", None, None]


def test_emep_has_its_own_meaning_for_two_codes():
    assert (country_code("ARE"), country_code("ARE", emep=True)) == ("ARE", None)
