"""The manual's examples run as they are printed, and print what it shows.

Blocks marked `sh`, `python` and `sql` are run in order, and `toml` ones are parsed. A block marked `output` is held to
what the block before it printed. Blocks marked `text` need the reader's own files or machines, and are not run.
"""

import io
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from contextlib import redirect_stdout

import nbformat
import psycopg
import pytest
from pytest import approx

from emicat.catalog.demo import INVENTORIES, load
from emicat.models.database import Database

from support import ROOT
from support.cli import Cli
from support.shell import run_script

# tests/etl/readers/test_descriptions.py makes the files that adding-readers.md speaks of, and runs its examples.
PAGES = [ROOT / "README.md", *sorted(set(ROOT.glob("docs/*.md")) - {ROOT / "docs/adding-readers.md"})]


def blocks(page):
    return re.findall(r"^```(sh|python|sql|toml|output)\n(.*?)^```", page.read_text(), re.S | re.M)


def shows(printed, shown):
    """Whether `printed` is what a page shows. Spacing may differ, and `...` stands for any text."""
    printed = re.sub(r"^progress: .*", "", printed, flags=re.M)  # only a slow machine prints these
    parts = [re.escape(" ".join(part.split())) for part in shown.split("...")]
    return re.fullmatch(".*".join(parts), " ".join(printed.split())) is not None


def run_python(code, names):
    with redirect_stdout(io.StringIO()) as printed:
        exec(code, names)
    return printed.getvalue()


@pytest.fixture(scope="module")
def demo(new_database, drop_database, tmp_path_factory):
    """The address of a catalog as `emicat demo` leaves it."""
    url = new_database()
    for inventory in INVENTORIES:
        load(Database(url), inventory, tmp_path_factory.mktemp("demo"))
    yield url
    drop_database(url)


@pytest.fixture
def clone(tmp_path, monkeypatch):
    """Work in a folder that has the examples, as the top of a clone does."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "100")
    return tmp_path


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.stem)
def test_examples_run(page, clone, new_database, drop_database, request, monkeypatch):
    needs_demo = any(re.search("synthetic-(?!europe)", code) for _, code in blocks(page))
    url = new_database(request.getfixturevalue("demo") if needs_demo else None)
    request.addfinalizer(lambda: drop_database(url))
    monkeypatch.setenv("EMICAT_DATABASE_URL", url)
    printed, names = "", {}
    for language, code in blocks(page):
        if language == "sh":
            printed = run_script(Cli(url), code)
        elif language == "python":
            printed = run_python(code, names)
        elif language == "sql":
            with psycopg.connect(url) as connection:
                assert connection.execute(code).fetchall(), code
        elif language == "toml":
            assert tomllib.loads(code)
        else:
            assert shows(printed, code), f"The page shows:\n{code}\nbut this was printed:\n{printed}"


def test_the_notebook_runs_and_agrees_with_the_tutorial(clone, url, monkeypatch):
    notebook = nbformat.read(ROOT / "examples/tutorial.ipynb", as_version=4)
    nbformat.validate(notebook)
    monkeypatch.setenv("EMICAT_DATABASE_URL", url)
    monkeypatch.setattr(tempfile, "tempdir", str(clone))
    monkeypatch.syspath_prepend(clone / "examples")
    names = {}
    for cell in notebook.cells:
        if cell.cell_type == "code":
            run_python(cell.source, names)
    names["catalog"].close()

    road = names["roads"].set_index(["region", "version"])["value"]
    assert road["DEU", "cleaner-cars"] == approx(road["DEU", "1"] / 2)
    assert road["NLD", "cleaner-cars"] == approx(road["NLD", "1"])
    assert names["germany"]["NOx_road"].sum().item() == approx(road["DEU", "1"] * 1e6)
    assert f"{road['DEU', '1']:.4g}" in (ROOT / "docs/tutorial.md").read_text()
    assert names["report"]["kg_inventory"].sum() == approx((2500 - road["DEU", "1"] / 2) * 1e6)
    assert names["problems"] == []


def test_shown_output_is_held_to_its_numbers():
    printed = "region  value\nDEU     12.5\nFRA     7\n"
    assert shows(printed, "region value\nDEU 12.5\n...\n")
    assert not shows(printed, "region value\nDEU 12.6\n...\n")
    assert not shows(printed, "region value\nDEU 12.5\n")


def test_a_failing_command_fails_its_example(offline):
    with pytest.raises(AssertionError, match="error: "):
        run_script(offline, "emicat inspect no-such-file.nc > /dev/null\necho went on")


def test_the_site_builds_and_loads_nothing_from_elsewhere(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    built = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr
    assert "Total emissions by region" in (tmp_path / "api.html").read_text()
    for page in tmp_path.glob("*.html"):
        assert not re.findall(r'<(?:script|link|img)[^>]* (?:src|href)="(?:https?:)?//.*', page.read_text()), page.name
