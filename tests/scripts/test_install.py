"""Set-up hands the user's pip settings to uv, and falls back on pip."""

import runpy
import subprocess
import sys

from support import ROOT

SCRIPT = ROOT / "scripts" / "install.py"


def test_pip_settings_reach_uv(tmp_path):
    script = runpy.run_path(str(SCRIPT))
    listing = f"""\
:env:.index-url='http://127.0.0.1:1/mine'
global.index-url='http://127.0.0.1:1/site'
global.find-links='{tmp_path}\\n{tmp_path}/absent\\nhttp://127.0.0.1:1/wheels'
install.cert='/our/ca.pem'
"""
    environment = script["uv_environment"](script["pip_settings"](listing))
    assert environment["UV_DEFAULT_INDEX"] == "http://127.0.0.1:1/mine"
    assert environment["UV_FIND_LINKS"] == f"{tmp_path},http://127.0.0.1:1/wheels"
    assert environment["SSL_CERT_FILE"] == "/our/ca.pem"


def test_pip_takes_over_when_uv_fails():
    only_pip_knows = "--no-warn-script-location"
    command = [sys.executable, SCRIPT, only_pip_knows, "--no-index", "--dry-run", "pytest"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "so pip will" in done.stderr and "already satisfied: pytest" in done.stdout
