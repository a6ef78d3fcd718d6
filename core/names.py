"""The names that users give to datasets, versions and region sets."""

import re
from collections.abc import Sequence

from .errors import EmicatError


def check_name(name: str | None, given_as: str) -> str:
    """`name`, if it fits in `dataset@label`. `given_as` is the option or key that it comes from."""
    if not name or name != name.strip() or len(name) > 200 or re.search(r"[@\x00-\x1f\x7f\ud800-\udfff]", name):
        raise EmicatError(f"{name!r} cannot be a name: give {given_as} up to 200 characters, with no @")
    return name


def listed(names: str | Sequence[str] | None) -> list[str]:
    """One name, several or none, as a list."""
    if isinstance(names, str):
        return [names]
    return list(names or ())


def natural(label: str) -> list[str]:
    """A key that sorts labels as people do: v9 before v10."""
    return [word.zfill(12) if word.isdigit() else word for word in re.split(r"(\d+)", label.casefold())]
