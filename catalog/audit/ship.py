"""`python -m emicat.catalog.audit.ship` installs a scratch catalog, and describes it in `migrations/shipped.json`."""

import json
import os
import tempfile

from ...models.database import Database
from .shipped import MANIFEST, describe


def ship() -> None:
    with tempfile.TemporaryDirectory(prefix="shipped-") as home:
        os.environ["EMICAT_HOME"] = home
        os.environ.pop("EMICAT_DATABASE_URL", None)
        database = Database()
        assert database.server
        try:
            MANIFEST.write_text(json.dumps(describe(database), indent=1) + "\n", "utf-8")
        finally:
            database.close()
            database.server.stop()


if __name__ == "__main__":
    ship()
