"""One self-contained HTML page on a version, for a reviewer."""

from .document import report

__all__ = ["report"]
