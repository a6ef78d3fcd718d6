"""The rules of the tree's layout, as docs/development.md gives them.

Every import counts, also one inside a function or under TYPE_CHECKING.
"""

import ast
import re
from collections import defaultdict
from graphlib import TopologicalSorter

import pytest

from support import ROOT

# In each of these packages, a member may import only from the rows below its own.
ORDER = {
    (): [["cli"], ["catalog"], ["migrations"], ["etl"], ["models"], ["core"]],
    ("etl",): [
        ["ingest", "recipes", "export"],
        ["writers", "store"],
        ["readers"],
        ["model_grids", "mechanisms"],
        ["formats"],
        ["sources"],
        ["cluster"],
        ["background", "checksum", "heap", "netcdf_library", "scratch", "progress"],
    ],
}
WITHOUT_DATABASE = ("sources", "formats", "mechanisms", "model_grids", "readers", "writers")
SOURCE_FILES = sorted(path for row in ORDER[()] for folder in row for path in (ROOT / folder).rglob("*.py"))


def name_of(path):
    return path.relative_to(ROOT).with_suffix("").parts


def imports(path):
    """The project's modules that a file imports. A package's own module ends in `__init__`."""
    package = name_of(path)[:-1]
    for node in ast.walk(ast.parse(path.read_text())):
        if not isinstance(node, ast.ImportFrom):
            continue
        named = tuple(filter(None, (node.module or "").split(".")))
        if node.level:
            base = package[: len(package) - node.level + 1] + named
        elif named[0] == "emicat":
            base = named[1:]
        else:
            continue
        for alias in node.names:
            if module := module_at((*base, alias.name)) or module_at(base):
                yield module


def module_at(parts):
    for candidate in (parts, (*parts, "__init__")):
        if candidate and ROOT.joinpath(*candidate).with_suffix(".py").is_file():
            return candidate
    return None


def member_imports():
    """For each package, which of its members (modules and sub-folders) import which."""
    packages = defaultdict(lambda: defaultdict(set))
    for path in SOURCE_FILES:
        importer = name_of(path)
        for imported in imports(path):
            depth = next(n for n, (a, b) in enumerate(zip(importer, imported, strict=False)) if a != b)
            packages[importer[:depth]][importer[depth]].add(imported[depth])
    return packages


PACKAGES = member_imports()


@pytest.mark.parametrize("package", ORDER, ids=lambda package: "/".join(package) or "top")
def test_imports_point_down(package):
    row_of = {member: number for number, row in enumerate(ORDER[package]) for member in row}
    pairs = [(member, other) for member, imported in PACKAGES[package].items() for other in imported]
    assert [pair for pair in pairs if row_of[pair[0]] >= row_of[pair[1]]] == []


@pytest.mark.parametrize("package", sorted(PACKAGES), ids=lambda package: "/".join(package) or "top")
def test_no_members_of_a_folder_import_each_other(package):
    TopologicalSorter(PACKAGES[package]).prepare()  # raises CycleError, with the cycle


@pytest.mark.parametrize("folder", WITHOUT_DATABASE)
def test_files_are_read_and_written_without_the_database(folder):
    for path in (ROOT / "etl" / folder).rglob("*.py"):
        assert [module for module in imports(path) if module[0] == "models"] == [], path


def flags_in_messages(path):
    """Flags that are spelled out in text. Docstrings, `flag=` and whole commands in backticks may have them."""
    tree = ast.parse(path.read_text())
    allowed = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    allowed |= {node.value for node in ast.walk(tree) if isinstance(node, ast.keyword) and node.arg == "flag"}
    for node in ast.walk(tree):
        if isinstance(node, ast.Constant) and isinstance(node.value, str) and node not in allowed:
            yield from re.findall(r"(?<![\w-])--[a-z][\w-]*", re.sub(r"`[^`]*`", "", node.value))


def test_messages_below_the_command_line_name_options_through_option():
    runs_postgres_programs = {"models/server.py", "models/binaries.py", "catalog/admin/backup.py"}
    found = {}
    for path in SOURCE_FILES:
        name = path.relative_to(ROOT).as_posix()
        if name.startswith("cli/") or name == "core/options.py" or name in runs_postgres_programs:
            continue
        if flags := list(flags_in_messages(path)):
            found[name] = flags
    assert found == {}


def test_the_files_that_the_manual_names_exist():
    manual = "".join(page.read_text() for page in (ROOT / "docs").rglob("*.md"))
    named = re.findall(r"`((?:cli|catalog|etl|core|models|migrations|tests|benchmarks)/[\w/.]*)`", manual)
    assert named and [name for name in named if "NNNN" not in name and not (ROOT / name).exists()] == []


def test_tests_mirror_the_tree():
    own = {"support", "release", "cases", "__pycache__"}
    folders = [path.relative_to(ROOT / "tests") for path in (ROOT / "tests").rglob("*/")]
    assert [folder for folder in folders if not own & set(folder.parts) and not (ROOT / folder).is_dir()] == []
