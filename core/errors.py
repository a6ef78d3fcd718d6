"""How emicat tells its user that something is wrong."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType


class EmicatError(Exception):
    """An error that the user can fix. The message is a line or two: the file, the cause, the remedy."""


class EmicatWarning(UserWarning):
    """Something that the user should know about a result."""


def warn(message: str) -> None:
    """Raise an `EmicatWarning`, which the command line prints on standard error."""
    warnings.warn(message, EmicatWarning, stacklevel=3)


@contextmanager
def naming(subject: object) -> Iterator[None]:
    """Put `subject`, such as a file's name, in front of any `EmicatError` raised inside."""
    try:
        yield
    except EmicatError as error:
        if str(error).startswith(str(subject)):
            raise
        raise EmicatError(f"{subject}: {error}") from error


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise EmicatError(
            f"this needs {module.split('.')[0]}, which is not installed. "
            f'In emicat\'s folder, run: pip install ".[{extra}]"'
        ) from error
