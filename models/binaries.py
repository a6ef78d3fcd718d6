"""Finding PostgreSQL and PostGIS on this machine. This file runs before any dependency is installed."""

import os
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

OLDEST = 15
_USUAL_FOLDERS = (
    "usr/lib/postgresql/*/bin",
    "usr/pgsql-*/bin",
    "opt/homebrew/opt/postgresql*/bin",
    "usr/local/opt/postgresql*/bin",
    "home/linuxbrew/.linuxbrew/opt/postgresql*/bin",
    "opt/homebrew/opt/libpq/bin",
    "usr/local/opt/libpq/bin",
    "Applications/Postgres.app/Contents/Versions/*/bin",
)
INSTALL_HINT = (
    "Install it with: sudo apt-get install postgresql-postgis (Debian 12+, Ubuntu 24.04+), "
    "conda install -c conda-forge postgresql postgis, or brew install postgresql@17 postgis"
)


@dataclass(frozen=True)
class Binaries:
    folder: Path
    major: int

    def __getitem__(self, program: str) -> str:
        return str(self.folder / program)

    @property
    def has_postgis(self) -> bool:
        """Whether the PostGIS raster extension is installed for this server."""
        return self._extension_folder() is not None

    @property
    def postgis_libraries(self) -> list[str]:
        """PostGIS's shared libraries, as the server names them."""
        folder = self._extension_folder()
        controls = [folder / "postgis.control", folder / "postgis_raster.control"] if folder else []
        text = "\n".join(control.read_text() for control in controls if control.exists())
        return re.findall(r"^module_pathname = '([^']+)'", text, re.M)

    def _extension_folder(self) -> Path | None:
        prefix = self.folder.parent
        data_folders = [prefix / "share", prefix / "share" / "postgresql"]
        if prefix.parent.name == "postgresql":  # Debian's layout
            data_folders.append(Path(f"/usr/share/postgresql/{self.major}"))
        if shared := _output(self["pg_config"], "--sharedir"):  # Homebrew's lies outside the prefix
            data_folders.insert(0, Path(shared))
        for folder in data_folders:
            if (folder / "extension" / "postgis_raster.control").exists():
                return folder / "extension"
        return None


def installed(program: str = "pg_ctl") -> list[Binaries]:
    """Every PostgreSQL that is new enough and has `program`, newest first.

    `EMICAT_PG_BIN` names the only one to consider.
    """
    found = []
    for folder in dict.fromkeys(_folders(program)):
        version = re.search(r"\) (\d+)", _output(str(folder / program), "--version"))
        if version and int(version[1]) >= OLDEST:
            found.append(Binaries(folder, int(version[1])))
    return sorted(found, key=lambda binaries: -binaries.major)


def _folders(program: str) -> list[Path]:
    if chosen := os.environ.get("EMICAT_PG_BIN"):
        return [Path(chosen)]
    folders = []
    if on_path := shutil.which(program):
        folders.append(Path(on_path).resolve().parent)
    if configured := _output("pg_config", "--bindir"):
        folders.append(Path(configured))
    if homebrew := os.environ.get("HOMEBREW_PREFIX"):
        folders += Path(homebrew).glob("opt/postgresql*/bin")
    folders += [folder for pattern in _USUAL_FOLDERS for folder in Path("/").glob(pattern)]
    return [*folders, Path(sys.prefix, "bin")]  # the last is conda's


def _output(*command: str) -> str:
    """What a program prints. Nothing, if it is not there."""
    try:
        return subprocess.run(command, capture_output=True, text=True, check=False).stdout.strip()
    except OSError:
        return ""
