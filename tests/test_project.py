"""The rules that the tree holds itself to."""

import re
import subprocess
import sys

import pytest
import typer

from emicat.cli.main import build

from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def commands(group=None, path=()):
    for name, command in (group or typer.main.get_command(build())).commands.items():
        yield from commands(command, (*path, name)) if hasattr(command, "commands") else [((*path, name), command)]


def test_every_command_and_flag_has_help_and_is_in_the_manual():
    manual = "\n".join(page.read_text() for page in PAGES)
    for path, command in commands():
        assert command.help and f"emicat {' '.join(path)}" in manual, path
        for parameter in command.params:
            flags = [flag for flag in parameter.opts + parameter.secondary_opts if flag.startswith("-")]
            assert parameter.help, (path, parameter.name)
            assert not flags or any(re.search(rf"{flag}(?![\w-])", manual) for flag in flags), (path, flags)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings], anchor
    assert page.name == "README.md" or f"docs/{page.name}" in PAGES[0].read_text()


def test_totals_loads_no_heavy_library(url):
    script = """
import sys
from emicat.cli.main import main
try:
    main(["totals", "nothing", "--regions", "countries", "--unit", "Tg", "--db", sys.argv[1]])
finally:
    print(*{"numpy", "sqlalchemy", "pint", "shapely", "xarray", "pandas"} & set(sys.modules))
"""
    done = subprocess.run([sys.executable, "-c", script, url], capture_output=True, text=True)
    assert "no dataset" in done.stderr and done.stdout.strip() == ""


def test_text_stays_text_in_csv_and_on_a_terminal(cli):
    query = r"SELECT '=1+1' AS formula, -1.5 AS number, E'a,\"b\"\x1b[31m' AS odd, NULL AS nothing"
    assert cli("sql", query, "--format", "csv").out.splitlines()[1] == '\'=1+1,-1.5,"a,""b""\x1b[31m",'
    assert "\x1b" not in cli("sql", query).out
