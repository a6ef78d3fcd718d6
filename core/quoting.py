"""Values in a message's advice that can be pasted as they stand."""

import shlex

from .options import caller


def shell_word(value: str) -> str:
    """A value for `option` or `setting`, in quotes if the command line needs them."""
    if caller() == "command line":
        return shlex.quote(value)
    return value
