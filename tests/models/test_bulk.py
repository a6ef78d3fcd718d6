"""Arrays that are packed in bulk reach the server as the numbers they were."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psycopg
import pytest

from emicat.models import bulk


@pytest.mark.parametrize("type", ["float4", "float8"])
@pytest.mark.parametrize("missing", [0, 0.3, 1])
def test_each_row_arrives_with_null_for_nan(database, type, missing):
    random = np.random.default_rng(0)
    rows = random.integers(-1000, 1000, (6, 9)) / 8
    rows[1:][random.random((5, 9)) < missing] = np.nan
    found = bulk.execute(database.connection, f"SELECT $1::{type}[]", [[row] for row in bulk.arrays(rows, type)])
    assert found == [([None if np.isnan(number) else number for number in row],) for row in rows]


def test_whole_numbers_and_bytes_arrive(database):
    parameters = bulk.bigint(-(2**62)), bulk.array([2**62 + 1, -1], "int8"), bulk.bytes_array([b"", b"\0\xff"])
    found = bulk.execute(database.connection, "SELECT $1::bigint, $2::int8[], $3::bytea[]", [parameters])
    assert found == [(-(2**62), [2**62 + 1, -1], [b"", b"\0\xff"])]


def test_another_thread_fetches_the_same_rows_and_errors(database):
    query = "SELECT n, nullif(n, 2) / 4::float8, '\\x00ff'::bytea FROM generate_series(1, 2) AS n"
    expected = [(1, 0.25, b"\0\xff"), (2, None, b"\0\xff")]
    assert bulk.fetch(database.connection, query) == expected
    with ThreadPoolExecutor(1) as thread:
        assert thread.submit(bulk.fetch, database.connection, query).result() == expected
        with pytest.raises(psycopg.errors.DivisionByZero):
            thread.submit(bulk.fetch, database.connection, "SELECT 1 / 0").result()
