"""`pip install` into the environment of the Python that runs this, through uv, which is several times as quick.

uv does not read pip's settings, so those that say where packages come from are handed to it. Where uv cannot be had,
or fails, pip does the work. EMICAT_INSTALLER=pip skips uv.
"""

import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path

PIP = [sys.executable, "-m", "pip", "--disable-pip-version-check"]
CONSTRAINTS = Path(__file__).parent.parent / "constraints.txt"
UV_NAMES = {
    "index-url": "UV_DEFAULT_INDEX",
    "extra-index-url": "UV_EXTRA_INDEX_URL",
    "find-links": "UV_FIND_LINKS",
    "trusted-host": "UV_INSECURE_HOST",
    "constraint": "UV_CONSTRAINT",
    "cert": "SSL_CERT_FILE",
    "client-cert": "SSL_CLIENT_CERT",
    "proxy": "ALL_PROXY",
}


def pip_settings(listing: str) -> dict[str, str]:
    """The settings in force, from the output of `pip config list`. The environment outranks the files."""
    settings = {}
    for section in ("global.", "install.", ":env:."):
        for line in listing.splitlines():
            key, _, value = line.partition("=")
            if key.startswith(section):
                settings[key.removeprefix(section)] = ast.literal_eval(value)
    return settings


def uv_environment(settings: dict[str, str]) -> dict[str, str]:
    # Like pip, take the best version from any index, and not the first index that has the name.
    environment = {"UV_INDEX_STRATEGY": "unsafe-best-match"}
    for key, name in UV_NAMES.items():
        values = settings.get(key, "").split()
        if key in ("extra-index-url", "find-links"):  # pip passes over a folder that is not there, and uv stops
            values = [value for value in values if not _is_missing_folder(value)]
        if values:
            separator = "," if key == "find-links" else " "
            environment[name] = separator.join(values)
    return environment


def _is_missing_folder(address: str) -> bool:
    path = address.removeprefix("file://")
    return path.startswith("/") and not Path(path).exists()


def find_uv() -> str | None:
    folder = str(Path(sys.executable).parent)
    if found := shutil.which("uv", path=folder) or shutil.which("uv"):
        return found
    subprocess.run([*PIP, "install", "--quiet", "--only-binary=uv", "--constraint", CONSTRAINTS, "uv"], check=False)
    return shutil.which("uv", path=folder)


def install_with_uv(arguments: list[str]) -> bool:
    uv = find_uv()
    if not uv:
        return False
    listing = subprocess.run([*PIP, "config", "list"], capture_output=True, text=True, check=False).stdout
    settings = pip_settings(listing)
    command = [uv, "pip", "install", "--quiet", "--python", sys.executable, *arguments]
    if settings.get("no-index", "").lower() in ("1", "true", "yes", "on"):
        command.append("--no-index")
    return subprocess.run(command, env=uv_environment(settings) | os.environ, check=False).returncode == 0


def main(arguments: list[str]) -> int:
    if os.environ.get("EMICAT_INSTALLER") != "pip":
        if install_with_uv(arguments):
            return 0
        print("uv could not do it, so pip will, which takes a few minutes", file=sys.stderr)
    return subprocess.run([*PIP, "install", *arguments], check=False).returncode


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
