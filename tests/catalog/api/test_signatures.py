"""Every public method is typed and documented, takes its command's flags, and has an example that runs."""

import doctest
import inspect
import re
import subprocess
import sys
from dataclasses import fields

import pytest
import typer

import emicat
from emicat import Catalog
from emicat.catalog.demo import cdiac
from emicat.catalog.plot import PlotOptions
from emicat.cli.main import build
from emicat.etl.export.config import Target
from emicat.etl.sources.source import About, Options
from emicat.etl.store.selection import Selection

METHODS = {name: method for name, method in inspect.getmembers(Catalog, inspect.isfunction) if name[0] != "_"}
COMMANDS = {
    "versions": "list",
    "regions": "regions list",
    "add_regions": "regions add",
    "withdraw_regions": "regions withdraw",
    "sectors": "sectors list",
    "add_sectors": "sectors add",
    "references": "references list",
    "reference_data": "references data",
    "add_references": "references add",
    "withdraw_references": "references withdraw",
}
KEYWORDS = {"--from": "start", "--to": "end", "--as": "basis", "--to-format": "format"}
OF_THE_TERMINAL = {"--db", "--format", "--exit-code", "--all", "--help", "--wide"}
OF_THE_TABLE = {"versions": {"--sort", "--top"}, "show": {"--sort", "--top"}}  # Python sorts the rows itself


def parameters(name):
    return dict(list(inspect.signature(METHODS[name]).parameters.items())[1:])


@pytest.mark.parametrize("name", METHODS)
def test_every_parameter_is_typed_and_documented(name):
    text = inspect.getdoc(METHODS[name])
    section = text.partition("Parameters\n----------\n")[2].partition("\n\nReturns\n-------\n")[0]
    documented = [word for line in re.findall(r"^\w[^:\n]*", section, re.M) for word in line.strip().split(", ")]
    assert sorted(documented) == sorted(parameters(name))
    for parameter in parameters(name).values():
        assert parameter.kind != parameter.VAR_KEYWORD and parameter.annotation != parameter.empty
    assert "Returns\n" in text or name == "close"


@pytest.mark.parametrize("name", sorted(METHODS.keys() - {"open", "describe", "close"}))
def test_every_flag_is_a_keyword(name):
    command = typer.main.get_command(build())
    for word in COMMANDS.get(name, name).split():
        command = command.get_command(typer.Context(command), word)
    keywords = KEYWORDS | {"--option": "settings" if name == "export" else "extra"}
    for parameter in command.params:
        flags = {flag for flag in parameter.opts if flag.startswith("--")}
        if flags and not flags & (OF_THE_TERMINAL | OF_THE_TABLE.get(name, set())):
            assert {keywords.get(flag, flag[2:].replace("-", "_")) for flag in flags} & parameters(name).keys(), flags


@pytest.mark.parametrize(
    ("name", "kinds"),
    [
        *((name, [Selection]) for name in ("versions", "totals", "open", "diff", "report")),
        *((name, [Options, About]) for name in ("ingest", "inspect")),
        ("export", [Selection, Target]),
        ("plot", [Selection, PlotOptions]),
    ],
)
def test_every_option_beneath_is_a_keyword(name, kinds):
    """Release 0.1.0 passed any of them on."""
    assert {member.name for kind in kinds for member in fields(kind)} <= parameters(name).keys()


@pytest.fixture(scope="module")
def demo(new_database, drop_database, tmp_path_factory):
    url, folder = new_database(), tmp_path_factory.mktemp("examples")
    with Catalog(url) as catalog:
        catalog.ingest(cdiac.samples(folder)[0].path)
        yield catalog, url, folder
    drop_database(url)


@pytest.mark.parametrize("name", ["Catalog", *METHODS])
def test_the_example_runs(demo, name, monkeypatch):
    catalog, url, folder = demo
    monkeypatch.chdir(folder)
    monkeypatch.setenv("EMICAT_DATABASE_URL", url)
    text = inspect.getdoc(METHODS.get(name, Catalog))
    example = doctest.DocTestParser().get_doctest(text, {"catalog": catalog}, name, None, None)
    failed, attempted = doctest.DocTestRunner(verbose=False).run(example)
    assert attempted and not failed


def test_the_package_names_what_it_offers_without_loading_it():
    assert {"Catalog", "EmicatError", "EmicatWarning"} <= set(dir(emicat))
    assert re.match(r"\d+\.\d+", emicat.__version__)
    code = "import sys; from emicat import Catalog; print({'numpy', 'sqlalchemy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
