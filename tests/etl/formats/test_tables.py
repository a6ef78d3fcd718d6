"""The shared readers of tables, numbers and TOML."""

import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from emicat.core.errors import EmicatError
from emicat.etl.formats import text
from emicat.etl.formats.numbers import parse_number
from emicat.etl.formats.tables import read_table

from support.layouts import workbook

NEEDS = ["year", ("total", "value")]
FINITE = st.floats(allow_nan=False, allow_infinity=False)


@pytest.fixture(scope="module")
def totals(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "table.csv"

    def read(content, **settings):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        table = read_table(path, NEEDS, **settings)
        found = {row.integer("year"): row.number("total") for row in table}
        assert list(table.numbers(list(table), "total")) == list(found.values())
        return found

    return read


@pytest.mark.parametrize(
    "content",
    [
        "year,total\n1970,1.5\n1980,1234\n",
        "YEAR;Value (Tg)\r1970;1,5\r1980;1.234\r",
        'sep=,\nTotals, by year\n\n year , total ,,\n,,\n1970,1.5\n1980,"1,234"\n'.encode("utf-16"),
        "Émissions\nyear\ttotal\n1970\t1,5\n1980\t1 234\n".encode("cp1252"),
        "# year total\n1970   15D-1\n# 1975 9\n1980\t1234\n\x1a",
        '\ufeffnote|total|year\n#1|1.5|1970.0\nnote|total|year\n"two\nlines"|1\'234|1980',
    ],
)
def test_dialects_give_one_result(totals, content):
    assert totals(content) == {1970: 1.5, 1980: 1234}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("year;total\n1970;1,234\n", "line 2, column total: '1,234' may be 1.234 or 1234"),
        ("year;total\n1970;1.234\n", "may be 1.234 or 1234"),
        ("year;lat;total\n1970;50.5;1,234\n", "may be 1.234 or 1234"),
        ("year,total\n1970,1,5\n", "line 2 has 3 values under 2 headings"),
        ("year,total\n\n1970,\n", "line 3, column total: a number is missing"),
        ("year,total\n1970,inf\n", "not a number"),
        ("year,total\n1970,1e999\n", "not a number"),
        ("year,total\n1970,1_0\n", "not a number"),
        ("year,total\n1970.5,1\n", "not a whole number"),
        ("year,total,Total\n1970,1,2\n", "2 columns named"),
        ('year,total,note\n1970,1,"open\n1980,2,x\n', "line 2 opens a quote"),
        ('year,total,note\n1970,1,"open\n1980,2\n', "line 2 opens a quote"),
        ("1970,1\n1980,2\n", "no line is a header with the columns year and total"),
        ("\n\n", "empty"),
    ],
)
def test_doubtful_tables_are_refused(totals, content, cause):
    with pytest.raises(EmicatError, match=cause):
        totals(content)


def test_the_decimal_mark_can_be_given(totals):
    assert totals("year;total\n1970;1,234\n", decimal=",") == {1970: 1.234}
    assert totals("year;total\n1970;1,234\n", decimal=".") == {1970: 1234}


def test_workbook_rows_keep_their_numbers_and_an_unsaved_formula_is_no_blank(tmp_path):
    rows = [["Title"], [], ["Year", "Total"], [1970, 1.234], [1980, "=B4*2"]]
    first, second = read_table(workbook(tmp_path / "book.xlsx", notes=[["About"]], data=rows), NEEDS)
    assert (first.line, first["year"], first.number("total")) == (4, "1970", 1.234)
    with pytest.raises(EmicatError, match="line 5, column Total: '=B4"):
        second.optional_number("total")


@given(
    st.dictionaries(st.integers(1700, 2100), FINITE, min_size=1, max_size=5),
    st.sampled_from(",;\t|"),
    st.sampled_from(".,"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32", "utf-16-le"]),
)
def test_a_saved_table_is_read_exactly_or_called_ambiguous(totals, values, separator, mark, encoding):
    rows = [(year, repr(value).replace(".", mark)) for year, value in values.items()]
    csv.writer(out := io.StringIO(), delimiter=separator).writerows([("year", "total"), *rows])
    try:
        assert totals(out.getvalue().encode(encoding)) == values
    except EmicatError as error:
        assert "decimal mark is unclear" in str(error) and (mark == "," or separator == ";")


@given(st.binary(max_size=60) | st.text('0123456789,;.\n"# e-', max_size=60).map(str.encode))
def test_any_bytes_give_finite_numbers_or_a_refusal(tmp_path_factory, body):
    (path := tmp_path_factory.getbasetemp() / "any.csv").write_bytes(b"year,total\n" + body)
    try:
        assert all(abs(row.number("total")) < float("inf") for row in read_table(path, NEEDS))
    except EmicatError as error:
        assert "line" in str(error) and "\n" not in str(error)


@given(st.integers(-(10**12), 10**12), st.sampled_from([",.", ".,", " ,", "'.", "\u202f,"]))
def test_grouped_numbers_with_cents_have_one_reading(cents, marks):
    spelled = f"{cents / 100:,.2f}".translate(str.maketrans(",.", marks))
    assert parse_number(spelled) == cents / 100


@given(st.lists(FINITE.filter(lambda value: abs(value) < 1e300), min_size=1, max_size=5), st.sampled_from("ED"))
def test_fortran_fields_are_read_though_they_touch(values, letter):
    printed = [f"{value: .7E}" for value in values]
    assert text.numbers("".join(printed).replace("E", letter), 1) == [float(word) for word in printed]


@pytest.mark.parametrize(("line", "cause"), [("1 ******", "asterisks"), ("1 NaN", "'NaN'"), ("1,5 2,5", "decimal")])
def test_fortran_lines_that_are_no_numbers(line, cause):
    with pytest.raises(EmicatError, match=f"line 7 .*{cause}"):
        text.numbers(line, 7)


def test_toml_in_any_encoding(tmp_path):
    (path := tmp_path / "a.toml").write_bytes('name = "é"\r\n'.encode("utf-16"))
    assert text.load_toml(path) == {"name": "é"}


@pytest.mark.parametrize(
    ("line", "hint"), [("a = “x”", "straight quotes"), ("a = 1,5", "decimal point"), ("a = SO2", '"quotes"')]
)
def test_toml_errors_name_the_file_the_line_and_the_slip(tmp_path, line, hint):
    (path := tmp_path / "a.toml").write_text(f"b = 1\n{line}\n", encoding="utf-8")
    with pytest.raises(EmicatError, match=f"a.toml: .*line 2.*{hint}"):
        text.load_toml(path)
