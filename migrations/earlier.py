"""Putting a function or view back as an earlier revision defined it, for a downgrade."""

import re

from sqlalchemy import Connection

from .install import FOLDER


def restore_function(connection: Connection, file: str, name: str) -> None:
    _run_again(connection, file, rf"FUNCTION emicat\.{name}\(.*?\$\$.*?\$\$;")


def restore_view(connection: Connection, file: str, name: str) -> None:
    _run_again(connection, file, rf"VIEW emicat\.{name} .*?;")


def _run_again(connection: Connection, file: str, pattern: str) -> None:
    script = (FOLDER / "sql" / file).read_text("utf-8")
    [definition] = re.findall(f"CREATE (?:OR REPLACE )?({pattern})", script, re.DOTALL)
    connection.exec_driver_sql(f"CREATE OR REPLACE {definition}", execution_options={"no_parameters": True})
