"""Alembic's entry point. Alembic loads this file outside its package, so the work is in `environment`."""

from importlib import import_module

import_module("emicat.migrations.environment").run()
