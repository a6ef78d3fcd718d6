"""Changing a catalog past its guards, as a superuser can."""

import json

import psycopg


def tamper(url, statement):
    with psycopg.connect(url) as connection:
        connection.execute("SET session_replication_role = replica")
        assert connection.execute(statement).rowcount


def problems(cli, *arguments):
    result = cli.run("verify", *arguments, "--format", "json")
    assert result.code == 1 and "fails" in result.err, result.err
    return json.loads(result.out)
