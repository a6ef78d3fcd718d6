"""The command that the user typed, with the options that it lacked."""

import shlex
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import typer

from ..core.errors import EmicatError


@contextmanager
def showing_command(context: typer.Context) -> Iterator[None]:
    """End an error about missing options with the whole command."""
    from ..etl.sources.missing_options import MissingOptionError

    try:
        yield
    except MissingOptionError as error:
        lead = "Run"
        if any(remedy.split()[-1].rpartition("=")[2].isupper() for remedy in error.remedies):
            lead = "Fill in the capitals, and run"
        raise EmicatError(f"{error}\n{lead}: {_command(context, error.remedies)}") from error


def _command(context: typer.Context, remedies: Sequence[str]) -> str:
    replaced = {remedy.split()[0] for remedy in remedies} - {"--option", "--variable"}
    words = ["emicat", str(context.info_name), *map(_path, context.params["paths"])]
    if context.params.get("db") or context.find_root().params.get("db"):
        words.append("--db URL")  # the address may hold a password
    for parameter in context.command.params:
        flag, value = parameter.opts[0], context.params.get(str(parameter.name))
        if not flag.startswith("--") or flag in {"--db", *replaced} or value in (None, parameter.default):
            continue
        if value is True:
            words.append(flag)
        elif isinstance(value, list | tuple):
            words += [f"{flag} {shlex.quote(member)}" for member in value]
        else:
            words.append(f"{flag} {shlex.quote(str(value))}")
    return " ".join([*words, *remedies])


def _path(path: str) -> str:
    """Quoted for the shell, and never like a flag."""
    if path.startswith("-"):
        path = f"./{path}"
    return shlex.quote(path)
