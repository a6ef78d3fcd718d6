"""`Catalog`: the commands, for Python. Each module holds the methods for one kind of work.

Every command imports this package, so the work itself is imported late.
"""

from .catalog import Catalog

__all__ = ["Catalog"]
