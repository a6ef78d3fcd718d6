"""The examples in the manual's pages on queries and audits run as they are printed."""

import os
import re
import subprocess
import sys
from pathlib import Path

import psycopg
import pytest

from emicat.catalog.demo import cdiac

from support import ROOT

DOCS = ROOT / "docs"


@pytest.mark.parametrize("page", ["totals", "sql", "python", "audit"])
def test_examples_run(cli, url, tmp_path, page):
    cli("ingest", cdiac.samples(tmp_path)[0].path)
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = os.environ | {"EMICAT_DATABASE_URL": url, "PATH": path}
    blocks = re.findall(r"```(sh|python|sql)\n(.*?)```", (DOCS / f"{page}.md").read_text(), re.S)
    assert blocks
    for language, code in blocks:
        if language == "sql":
            with psycopg.connect(url) as connection:
                assert connection.execute(code).fetchall()
        else:
            command = ["bash", "-ec", code] if language == "sh" else [sys.executable, "-c", code]
            done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
            assert done.returncode == 0, done.stderr
