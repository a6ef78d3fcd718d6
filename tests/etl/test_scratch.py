import os
import subprocess
import sys

from emicat.etl.scratch import scratch_folder

KILLED = """
import os, pathlib, sys
from emicat.etl.scratch import scratch_folder
with scratch_folder(pathlib.Path(sys.argv[1])) as folder:
    print(folder, end="", flush=True)
    os.kill(os.getpid(), 9)
"""


def test_the_next_run_removes_a_killed_runs_folder_and_no_other(tmp_path):
    (tmp_path / "mine").mkdir()
    with scratch_folder(tmp_path) as running:
        done = subprocess.run([sys.executable, "-c", KILLED, tmp_path], capture_output=True, text=True)
        killed = tmp_path / done.stdout
        assert (killed / "lock").exists()
        with scratch_folder(tmp_path) as new:
            assert set(tmp_path.iterdir()) == {tmp_path / "mine", running, new}
    assert list(tmp_path.iterdir()) == [tmp_path / "mine"]


def test_another_machines_folder_gets_a_week(tmp_path):
    theirs = tmp_path / ".emicat-partial-x"
    theirs.mkdir()
    (theirs / "lock").write_text("another-node")
    with scratch_folder(tmp_path):
        assert theirs.exists()
    os.utime(theirs, (0, 0))
    with scratch_folder(tmp_path):
        assert not theirs.exists()
