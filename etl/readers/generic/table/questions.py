"""All that a table leaves open, asked for in one message."""

from __future__ import annotations

from .....core.options import caller
from ....sources.missing_options import MissingOptionError


class Questions:
    """The causes, each with the options that settle it."""

    def __init__(self) -> None:
        self._remedies: dict[str, str] = {}

    def ask(self, cause: str, remedy: str) -> None:
        """The first cause for a remedy is the one that is shown."""
        if remedy not in self._remedies.values():
            self._remedies[cause] = remedy

    def refuse_if_any(self) -> None:
        if self._remedies:
            between = " " if caller() == "command line" else ", "
            message = f"{'; '.join(self._remedies)}: give {between.join(self._remedies.values())}"
            raise MissingOptionError(message, remedies=self._remedies.values())
