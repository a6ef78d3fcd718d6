"""A real bash whose `emicat` runs in this process, which saves an interpreter's start for each command."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

# The function leaves its arguments in a file, asks for them to be run, and prints what came of them.
PRELUDE = r"""
set -e -o pipefail
emicat() {
    printf '%s\0' "$@" > "$EXCHANGE/arguments"
    echo >&"$REQUESTS"
    read -r status <&"$REPLIES"
    cat "$EXCHANGE/err" >&2
    cat "$EXCHANGE/out"
    return "$status"
}
"""


def run_script(cli, script):
    """Run a script that has to succeed, in the current folder. Gives what it printed, warnings too."""
    their_replies, replies = os.pipe()
    requests, their_requests = os.pipe()
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as printed:
        exchange = Path(folder)
        environment = os.environ | {
            "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
            "EMICAT_DATABASE_URL": cli.url,
            "EXCHANGE": folder,
            "REQUESTS": str(their_requests),
            "REPLIES": str(their_replies),
        }
        shell = subprocess.Popen(
            ["bash", "-c", PRELUDE + script],
            env=environment,
            pass_fds=(their_requests, their_replies),
            stdin=subprocess.DEVNULL,
            stdout=printed,
            stderr=printed,
        )
        os.close(their_requests)
        os.close(their_replies)
        with shell, open(requests) as asked, open(replies, "w") as answers:  # noqa: PTH123
            for _ in asked:
                result = cli.run(*(exchange / "arguments").read_text().split("\0")[:-1])
                (exchange / "out").write_text(result.out)
                (exchange / "err").write_text(result.err)
                print(result.code or 0, file=answers, flush=True)
        printed.seek(0)
        output = printed.read()
    assert shell.returncode == 0, f"{script}\n{output}"
    return output
