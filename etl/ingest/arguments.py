"""The former home of these names, until their callers import them from where they are now."""

from ..sources.discovery import Paths
from .inspect import inspect
from .run import ingest

__all__ = ["Paths", "ingest", "inspect"]
