"""Running the command line as a user does."""

import io
import json
import os
import re
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from unittest import mock

from emicat.cli.main import main


def untimed(text):
    """Standard error without the lines that a command prints only once it has taken some seconds."""
    return re.sub(r"^(progress: |waiting for ).*\n", "", text, flags=re.M)


@dataclass
class Result:
    code: int
    out: str
    err: str


@dataclass
class Cli:
    url: str

    def run(self, *arguments):
        """Run a command in this process, however it ends."""
        out, err, code = io.StringIO(), io.StringIO(), 0
        with mock.patch.dict(os.environ, EMICAT_DATABASE_URL=self.url), redirect_stdout(out), redirect_stderr(err):
            try:
                main([str(argument) for argument in arguments])
            except SystemExit as stop:
                code = stop.code
        return Result(code, out.getvalue(), untimed(err.getvalue()))

    def __call__(self, *arguments):
        """Run a command that has to succeed."""
        result = self.run(*arguments)
        assert result.code == 0, result.err
        return result

    def rows(self, *arguments):
        return json.loads(self(*arguments, "--format", "json").out)

    def total(self, *arguments):
        """The value of a `totals` that gives one row."""
        [row] = self.rows("totals", *arguments)
        return row["value"]

    def error(self, *arguments):
        """The message of a command that has to be refused, shortly and on purpose."""
        result = self.run(*arguments)
        assert result.code != 0, result.out
        message = result.err[result.err.index("error: ") :].strip()
        assert "unexpected" not in message, message
        assert len(message.splitlines()) <= 2, message
        return message

    def spawn(self, *arguments, **options):
        """Start a command as a process of its own."""
        command = [sys.executable, "-m", "emicat", *map(str, arguments)]
        environment = os.environ | {"EMICAT_DATABASE_URL": self.url} | options.pop("env", {})
        return subprocess.Popen(
            command, env=environment, text=True, stdout=subprocess.PIPE, stderr=subprocess.PIPE, **options
        )
