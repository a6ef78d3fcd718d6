"""Programs keep working: the release's commands, flags, JSON keys, SQL and Python."""

import hashlib
import inspect
import json
import re
import subprocess
import sys
from importlib.resources import files
from pathlib import Path

import psycopg
import pytest
from pytest import approx
from release import program
from release.history import recorded

from emicat import Catalog, EmicatError, EmicatWarning

from support.cli import Cli

pytestmark = pytest.mark.filterwarnings("ignore::emicat.EmicatWarning")

INTERFACE = recorded("interface")
NO_CATALOG = Cli("host=/nonexistent")


def lost_keys(released, found):
    """The keys that are gone, or that now hold another kind of value."""
    return sorted(set(released) - set(found))


@pytest.mark.parametrize("command", INTERFACE["flags"], ids=lambda command: command or "emicat")
def test_every_flag_is_still_taken(command):
    """Flags are parsed before `--help` acts, and their values are checked after."""
    flags, words = INTERFACE["flags"][command], command.split()
    with_values = [word for flag in flags["values"] for word in (flag, "1")]
    for arguments in (with_values, *([switch] for switch in flags["switches"])):
        result = NO_CATALOG.run(*words, *arguments, "--help")
        assert result.code == 0 and result.out, (arguments, result.err)


def test_an_unknown_flag_is_refused_even_with_help():
    assert NO_CATALOG.run("totals", "--unknown", "1", "--help").code == 2


def test_commands_give_the_same_keys(cli, in_data_folder):
    lost = {
        command: lost_keys(keys, program.run_command(cli, command)) for command, keys in INTERFACE["commands"].items()
    }
    assert {command: keys for command, keys in lost.items() if keys} == {}


def test_commands_that_print_no_rows(cli, url, in_data_folder):
    assert re.fullmatch(r"emicat \d+\.\d+\.\d+\S*\n", cli("--version").out)
    assert cli("db", "url").out.strip() == url
    assert "background" in cli("provenance", "export.nc").out
    cli("report", "plants", "-o", "report.html", "--unit", "t", "--rows", "5", "--no-verify")
    assert "plants.csv" in Path("report.html").read_text()


def test_db_names_the_catalog_before_or_after_the_command(upgraded_url):
    assert NO_CATALOG.total("plants", "--db", upgraded_url, "--unit", "t") == approx(2800)
    assert NO_CATALOG.rows("--db", upgraded_url, "totals", "plants", "--unit", "t")[0]["value"] == approx(2800)


def test_exit_codes(upgraded_url):
    cli = Cli(upgraded_url)
    assert cli.run("diff", "stacks@1", "stacks@1", "--exit-code").code == 0
    assert cli.run("diff", "stacks@1", "stacks@2", "--exit-code").code == 3
    refused = cli.run("totals", "nothing")
    assert (refused.code, refused.out) == (1, "")


def test_python_calls_give_the_same_keys(catalog, in_data_folder):
    lost = {
        name: lost_keys(keys, program.keys_of(program.CALLS[name](catalog)))
        for name, keys in INTERFACE["calls"].items()
    }
    assert {name: keys for name, keys in lost.items() if keys} == {}


@pytest.mark.parametrize("name", INTERFACE["methods"])
def test_methods_take_the_same_arguments(name):
    released, signature = INTERFACE["methods"][name], inspect.signature(getattr(Catalog, name))
    assert list(signature.parameters)[: len(released["positional"])] == released["positional"]
    signature.bind(*released["required"])
    signature.bind(*released["positional"], **dict.fromkeys(released["keywords"]))
    signature.bind(**dict.fromkeys(released["positional"]))


def test_the_python_page(url, in_data_folder, monkeypatch):
    monkeypatch.setenv("EMICAT_DATABASE_URL", url)
    with Catalog() as catalog:
        totals = catalog.totals("background", regions="countries", year=2020, unit="Tg")
        assert totals.nlargest(1, "value")["region"].item() == "DEU"

        cube = catalog.open("background", species="SO2", sector="industry", year=2020, units="kg m-2 s-1")
        assert float(cube["SO2_industry"].sel(time="2020-01-01", lat=47.5, lon=3.5)) == approx(12e-13, abs=1e-24)
        assert cube["time_seconds"].item() == 366 * 86_400 and "time_period" in cube.variables

        catalog.derive(program.HALF)
        half = catalog.totals("background")["value"].item() / 2
        assert catalog.export("half", "half.nc", grid="2x2.5", overwrite=True)["kg_out"].sum() == approx(half)
        assert catalog.verify("half") == []

        with pytest.raises(EmicatError, match="nothing"):
            catalog.totals("nothing")
        with pytest.warns(EmicatWarning, match="Wrong units"):
            catalog.totals("draft@retracted")


def test_python_m_emicat(upgraded_url):
    command = [sys.executable, "-m", "emicat", "totals", "plants", "--format", "json", "--db", upgraded_url]
    [row] = json.loads(subprocess.check_output(command))
    assert row["value"] == approx(2.8e6)


@pytest.fixture(params=["upgraded", "new"])
def connection(request, upgraded_url, server):
    with psycopg.connect(upgraded_url if request.param == "upgraded" else server.url()) as connection:
        yield connection


def test_views_start_with_the_same_columns(connection):
    views = program.views(connection)
    for name, columns in INTERFACE["views"].items():
        assert views[name][: len(columns)] == columns, name


def test_functions_take_and_give_the_same(connection):
    def serves(function, released):
        count = len(released["arguments"])
        return (
            function["name"] == released["name"]
            and function["arguments"][:count] == released["arguments"]
            and all(" DEFAULT " in argument for argument in function["arguments"][count:])
            and function["result"] == released["result"]
        )

    functions = program.functions(connection)
    for released in INTERFACE["functions"]:
        assert any(serves(function, released) for function in functions), released


def test_queries_give_the_same_rows(upgraded_url):
    with psycopg.connect(upgraded_url) as connection:
        for query, released in recorded("answers")["queries"].items():
            rows = [list(row) for row in connection.execute(query)]
            expected = [[approx(v, rel=1e-9) if isinstance(v, float) else v for v in row] for row in released]
            assert len(rows) == len(expected) and all(row in rows for row in expected), query


def test_released_migrations_are_unchanged():
    """Old catalogs were made by these files, and are sealed with their functions. A change needs a new migration."""
    folder = files("emicat.migrations")
    found = {name: hashlib.sha256(folder.joinpath(name).read_bytes()).hexdigest() for name in INTERFACE["migrations"]}
    assert found == INTERFACE["migrations"]
