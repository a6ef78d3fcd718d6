"""What is printed, in a terminal and in a pipe."""

import csv
import io
import json
from datetime import date

import pytest

from emicat.cli import output
from emicat.cli.output import progress_bar, show_table

COLUMNS = ["dataset", "region", "note", "value"]
ROWS = [("mine", "DEU", "short", 1234567.891), ("mine", "FRA", "several words " * 6 + "end", 0.000123456789)]


def printed(capsys, *arguments):
    show_table(*arguments)
    return capsys.readouterr().out


def test_a_pipe_gets_every_value_in_every_row(capsys, monkeypatch):
    monkeypatch.delenv("COLUMNS", raising=False)
    heading, first, second = printed(capsys, COLUMNS, ROWS, "table", {"DEU": "Germany", "FRA": "France"}).splitlines()
    assert heading.split() == COLUMNS
    assert first.split() == ["mine", "DEU", "short", "1234567.9"]
    assert second.startswith("mine") and second.endswith("end  0.00012345679")


@pytest.mark.parametrize("width", [30, 50, 80, 200])
def test_a_terminal_gets_a_table_that_fits(capsys, monkeypatch, width):
    monkeypatch.setenv("COLUMNS", str(width))
    out = printed(capsys, COLUMNS, ROWS, "table", {"DEU": "Germany", "FRA": "France"})
    assert max(map(len, out.splitlines())) <= width
    words = out.split()
    assert (words.count("mine"), words.count("several")) == (1, 6)
    assert {"DEU", "Germany", "France", "1.235e+06", "0.0001235", "end"} <= set(words)


def test_long_json_and_csv_keep_every_digit(capsys):
    rows = [(n, f'a "{n % 3}", 5%', n / 7 if n != 4321 else None) for n in range(5000)]
    keys = ["n", "100%", "value"]
    objects = [dict(zip(keys, row, strict=True)) for row in rows]
    assert printed(capsys, keys, rows, "json") == json.dumps(objects, indent=2) + "\n"
    heading, *lines = csv.reader(io.StringIO(printed(capsys, keys, rows, "csv")))
    assert heading == keys
    assert [(int(n), name, float(value) if value else None) for n, name, value in lines] == rows


def test_json_of_nested_odd_and_no_values(capsys):
    rows = [({"a": [1, True]}, float("nan"), date(2000, 1, 2), 1), ([], 2.0, None, True)]
    expected = [
        {"a": {"a": [1, True]}, "b": None, "c": "2000-01-02", "d": 1},
        {"a": [], "b": 2.0, "c": None, "d": True},
    ]
    assert printed(capsys, list("abcd"), rows, "json") == json.dumps(expected, indent=2) + "\n"
    assert printed(capsys, ["a"], [], "json") == "[]\n"


def test_progress_in_a_pipe_starts_late_and_stays_sparse(capsys, monkeypatch):
    class Clock:
        now = 0

        @classmethod
        def monotonic(cls):
            return cls.now

    monkeypatch.setattr(output, "time", Clock)
    with progress_bar() as progress:
        for Clock.now in range(20):
            progress("reading", Clock.now, 20)
    assert capsys.readouterr() == ("", "progress: reading (5 of 20 done)\nprogress: reading (15 of 20 done)\n")
