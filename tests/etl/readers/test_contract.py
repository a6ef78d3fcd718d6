"""The suite that every reader passes. A module in `cases/` lists a reader's samples in `CASES`."""

import random
import re
import runpy
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from emicat.core.errors import EmicatError
from emicat.etl.ingest.inspect import inspect
from emicat.etl.ingest.plan import plan
from emicat.etl.ingest.validate import naming_source, read
from emicat.etl.readers import choice, registry
from emicat.etl.readers.base import Match
from emicat.etl.sources.discovery import gather
from emicat.etl.sources.source import About, Options, Source

from support import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::emicat.core.errors.EmicatWarning")

CASES = [
    case for file in sorted(Path(__file__).parent.glob("cases/*.py")) for case in runpy.run_path(str(file))["CASES"]
]
DAMAGE = {
    "empty": lambda data: b"",
    "garbage": lambda data: random.Random(0).randbytes(3000),
    "prose": lambda data: b"<html>\n<body>404: the page was not found</body>\n</html>\n",
    "half": lambda data: data[: len(data) // 2],
    "stub": lambda data: data[:12],
}


@pytest.fixture(scope="module", params=CASES, ids=lambda case: f"{case.reader} {case.label}".strip())
def sample(request, tmp_path_factory):
    return request.param, request.param.write(tmp_path_factory.mktemp("sample"))


def fields_of(case, path):
    """Each field's reader, description and values, in order."""
    options = Options(**case.options)
    with gather([path]) as sources:
        for release in plan(sources, options, About(), None):
            for source, reader in release.files:
                with naming_source(source):
                    for field in read(source, reader, options):
                        yield reader.name, field, np.asarray(field.values)


def damaged(path, how, folder):
    copy = shutil.copytree(path.parent, folder / how) / path.name
    copy.write_bytes(DAMAGE[how](path.read_bytes()))
    return copy


def test_every_built_in_reader_has_a_case():
    built_in = {name for name, reader in registry.readers().items() if type(reader).__module__.startswith("emicat.")}
    assert built_in <= {case.reader for case in CASES}, "add one in tests/etl/readers/cases/"


def test_the_manual_lists_every_built_in_reader_with_its_summary():
    rows = re.findall(r"^\| \[`(.+?)`\]\S+ \| (.+?) \| (?:Yes|No|Only)", (ROOT / "docs/readers.md").read_text(), re.M)
    readers = [reader for reader in registry.readers().values() if type(reader).__module__.startswith("emicat.")]
    assert sorted(rows) == sorted((reader.name, reader.summary) for reader in readers)


def test_it_is_recognised_by_its_reader_alone(sample):
    case, path = sample
    with gather([path]) as sources:
        assert [reader.name for reader in map(choice.choose, sources) if reader] == [case.reader]


def test_the_mass_is_in_the_right_cell_and_period(sample):
    case, path = sample
    assert case.spots
    total, found = 0.0, [[] for _ in case.spots]
    for _, field, values in fields_of(case, path):
        total += np.nansum(values, dtype=np.float64)
        for spot, cells in zip(case.spots, found, strict=True):
            named = spot.species in (None, field.species) and spot.sector in (None, field.sector)
            if named and spot.period == str(field.period):
                x, y = field.grid.from_lonlat(np.float64(spot.lon), np.float64(spot.lat))
                row, column = np.searchsorted(field.grid.y_edges, y) - 1, np.searchsorted(field.grid.x_edges, x) - 1
                inside = 0 <= row < values.shape[0] and 0 <= column < values.shape[1]
                cells.append(float(values[row, column]) if inside else 0.0)
    assert total == approx(case.kg, rel=case.rel)
    assert all(found), "a spot has no field of its period, species and sector"
    assert [np.nansum(cells) for cells in found] == approx([spot.kg for spot in case.spots], rel=case.rel)


def test_it_gives_the_same_fields_again_from_inside_an_archive(sample, tmp_path):
    case, path = sample
    archive = shutil.make_archive(tmp_path / "bundle", "zip", path.parent)
    count = 0
    for (name, a, first), (again, b, second) in zip(fields_of(case, path), fields_of(case, archive), strict=True):
        assert (name, a.series, a.period, a.grid, a.surface) == (again, b.series, b.period, b.grid, b.surface)
        assert np.array_equal(first, second, equal_nan=True)
        count += 1
    assert count


@pytest.mark.parametrize("how", DAMAGE)
def test_a_damaged_file_is_refused_by_name(sample, how, tmp_path):
    case, path = sample
    copy = damaged(path, how, tmp_path)
    for reader in registry.readers().values():
        assert reader.recognise(Source(copy, copy.name, copy)) in set(Match)
    options = dict(case.options)
    options["variable"] = options.pop("variables", None)
    for forced in (None, case.reader):
        try:
            with warnings.catch_warnings(action="ignore"):
                inspect(copy, reader=forced, strict=how == "half", **options)
        except EmicatError as error:
            assert copy.name in str(error) and len(str(error).splitlines()) <= 2
        else:
            assert how == "half" and not case.shows_cuts, "it was read"
