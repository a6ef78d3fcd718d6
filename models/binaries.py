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
)
INSTALL_HINT = (
    "Install it with: sudo apt-get install postgresql-postgis (Debian, Ubuntu), "
    "conda install -c conda-forge postgis, or brew install postgis"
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
        has_extensions = any((folder / "extension").is_dir() for folder in data_folders)
        if not has_extensions and Path(self["pg_config"]).exists():
            data_folders.append(Path(_output(self["pg_config"], "--sharedir")))
        for folder in data_folders:
            if (folder / "extension" / "postgis_raster.control").exists():
                return folder / "extension"
        return None


def installed() -> list[Binaries]:
    """Every PostgreSQL that is new enough, newest first. `EMICAT_PG_BIN` names the only one to consider."""
    if chosen := os.environ.get("EMICAT_PG_BIN"):
        folders = [Path(chosen)]
    else:
        folders = [folder for pattern in _USUAL_FOLDERS for folder in Path("/").glob(pattern)]
        folders.append(Path(sys.prefix, "bin"))  # conda's
        if on_path := shutil.which("pg_ctl"):
            folders.insert(0, Path(on_path).resolve().parent)
    found = []
    for folder in dict.fromkeys(folders):
        if (folder / "pg_ctl").exists():
            version = re.search(r"\) (\d+)", _output(str(folder / "pg_ctl"), "--version"))
            if version and int(version[1]) >= OLDEST:
                found.append(Binaries(folder, int(version[1])))
    return sorted(found, key=lambda binaries: -binaries.major)


def _output(*command: str) -> str:
    return subprocess.run(command, capture_output=True, text=True, check=False).stdout.strip()
