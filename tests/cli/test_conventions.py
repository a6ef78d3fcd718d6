"""What holds for every command: its help, its flags and their completion."""

import re
import shlex
from queue import Queue

import pytest
import typer

from emicat.catalog.demo import cdiac
from emicat.cli import working
from emicat.cli.help import SECTIONS
from emicat.cli.main import build, main

ROOT = typer.main.get_command(build())


def tree(command=ROOT, path=()):
    yield path, command
    for name, member in getattr(command, "commands", {}).items():
        yield from tree(member, (*path, name))


COMMANDS = dict(tree())


def help_of(path):
    context = ROOT.make_context("emicat", [], resilient_parsing=True)
    for length, name in enumerate(path, 1):
        context = COMMANDS[path[:length]].make_context(name, [], context, resilient_parsing=True)
    return context.get_help()


def parse(words):
    """The command that these words name, once all its arguments are accepted."""
    path = max((path for path in COMMANDS if tuple(words[: len(path)]) == path), key=len)
    return path, COMMANDS[path].make_context("emicat", list(words[len(path) :])).params


@pytest.mark.parametrize("path", COMMANDS, ids=" ".join)
def test_every_help_has_examples_that_parse(path):
    examples = help_of(path).partition("\nExamples:\n")[2].splitlines()
    assert examples
    for example in examples:
        program, *words = shlex.split(example)
        assert program == "emicat" and tuple(words[: len(path)]) == path
        if "-h" not in words:
            assert not hasattr(COMMANDS[parse(words)[0]], "commands")


def test_the_first_help_has_every_command_under_a_heading_with_its_whole_summary(offline):
    assert sorted(name for names in SECTIONS.values() for name in names) == sorted(ROOT.commands)
    shown = re.sub(r"\s", "", offline("-h").out)
    for name, command in ROOT.commands.items():
        assert name + re.sub(r"\s", "", command.help.split("\n\n")[0]) in shown
    assert offline("db", "backup", "-h").out == offline("db", "backup", "--help").out


def test_no_flag_drops_the_first_of_two_values():
    tried = 0
    for command in COMMANDS.values():
        for flag in command.params:
            if flag.param_type_name != "option" or flag.multiple or (flag.is_flag and not flag.secondary_opts):
                continue
            words = [*flag.opts, *flag.secondary_opts] if flag.is_flag else [flag.opts[0], "1", flag.opts[-1], "2"]
            with pytest.raises(Exception, match=rf"{flag.opts[0]} (takes one value|or --no-)"):
                command.make_context("emicat", words)
            tried += 1
    assert tried > 150


def test_the_same_value_twice_and_a_value_that_looks_like_a_flag_are_no_conflict():
    _, given = parse(["totals", "a", "--unit", "Tg", "--units=Tg", "--format", "csv", "--format=csv"])
    assert (given["unit"], given["format"]) == ("Tg", "csv")
    assert parse(["ingest", "a.nc", "--title", "--title"])[1]["title"] == "--title"


def test_two_addresses_are_refused_without_showing_them(offline):
    first, second = "host=/nonexistent password=secret", "host=/nonexistent password=other"
    for words in (["--db", first, "list", "--db", second], ["list", "--db", first, "--db", second]):
        result = offline.run(*words)
        assert result.code == 2 and "--db takes one value" in result.err and "secret" not in result.err


def test_two_values_of_one_setting_are_refused(offline):
    assert "'1' and '2'" in offline.error("inspect", "a.nc", "--option", "skip=1", "--option", "SKIP=2")


def test_unit_and_units_are_one_flag():
    with_units = [flag for command in COMMANDS.values() for flag in command.params if flag.name in ("unit", "units")]
    assert len(with_units) >= 9
    assert all(sorted(flag.opts) == ["--unit", "--units"] for flag in with_units)


@pytest.mark.parametrize(
    ("command", "name"), [("readers", "cdiac"), ("formats", "hemco"), ("grids", "geos-4x5"), ("mechanisms", "cb6")]
)
def test_what_is_supported_is_listed_without_a_database(offline, command, name):
    assert name in offline(command).out
    assert any(name in next(iter(row.values())) for row in offline.rows(command))


@pytest.fixture
def complete(monkeypatch, capsys):
    def press_tab(line):
        monkeypatch.setenv("_EMICAT_COMPLETE", "complete_bash")
        monkeypatch.setenv("COMP_WORDS", line)
        monkeypatch.setenv("COMP_CWORD", str(line.count(" ")))
        with pytest.raises(SystemExit) as stop:
            main([])
        out, err = capsys.readouterr()
        assert (stop.value.code, err) == (0, "")
        return out.split()

    return press_tab


def test_tab_completes_commands_flags_and_names(cli, url, complete, tmp_path, monkeypatch):
    [sample] = cdiac.samples(tmp_path)
    cli("ingest", sample.path / "gridcar.2000", "--dataset", "fuel", "--version", "v1")
    assert complete(f"emicat show --db {url} f") == ["fuel"]
    monkeypatch.setenv("EMICAT_DATABASE_URL", url)
    assert complete("emicat tot") == ["totals"]
    assert complete("emicat export fuel --mech") == ["--mechanism"]
    assert complete("emicat totals ") == ["fuel"]
    assert complete("emicat diff fuel fuel@") == ["fuel@v1"]
    assert complete("emicat totals fuel --regions cou") == ["countries"]


def test_tab_starts_no_server_and_shows_no_error(complete, tmp_path, monkeypatch):
    monkeypatch.setenv("EMICAT_HOME", str(tmp_path / "home"))
    assert complete("emicat totals ") == []
    assert complete("emicat --version --db nonsense totals ") == []
    assert not (tmp_path / "home").exists()


def test_a_job_that_cannot_count_its_steps_still_reports_to_a_pipe(monkeypatch):
    lines = Queue()
    monkeypatch.setattr(working, "_SECONDS_BETWEEN_LINES", 0.01)
    monkeypatch.setattr(working, "note", lines.put)
    with working.working("restoring"):
        assert lines.get(timeout=60).startswith("progress: restoring")
