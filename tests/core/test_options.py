"""A message names an option as its caller would write it."""

import pytest

from emicat import EmicatError
from emicat.core.options import called_from, option, setting


@pytest.mark.parametrize(
    ("who", "expected"),
    [
        ("command line", ["--year", "--from 2000-01", "--as N", "--sum-sectors", "--option step=day"]),
        ("python", ["year=", 'start="2000-01"', 'basis="N"', "sum_sectors=True", 'extra={"step": "day"}']),
    ],
)
def test_spellings(who, expected):
    with called_from(who):
        flags = [option("year"), option("start", "2000-01"), option("basis", "N", flag="--as")]
        assert [*flags, option("sum_sectors", True), setting("step", "day")] == expected


def test_one_mistake_from_both_callers(cli, catalog):
    assert "give either --year, or --from and --to" in cli.error("totals", "any", "--year", 2000, "--from", 1999)
    with pytest.raises(EmicatError, match="give either year=, or start= and end="):
        catalog.totals("any", year=2000, start="1999")
