"""The `emicat` command: it gathers the commands, and turns faults into short messages."""

import atexit
import gc
import os
import pkgutil
import signal
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated

import typer

from ..core.errors import EmicatError, EmicatWarning
from ..core.options import called_from
from ..etl.heap import keep_freed_memory
from . import commands
from .options import Url
from .output import note
from .parsing import Command, Group

_BUILT_ALONE = ("export", "ingest", "totals")  # each is its module's name, and starts sooner without the others


def _version(context: typer.Context, asked: bool) -> None:
    if asked and not context.resilient_parsing:
        from importlib.metadata import version

        print(f"emicat {version('emicat')}")
        raise typer.Exit


def _root(
    db: Url = None,
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Print emicat's version.")
    ] = False,
) -> None:
    """One PostGIS catalog for gridded emission inventories. Start with `emicat demo`."""


def build(arguments: Sequence[str] = ()) -> typer.Typer:
    """Each module in `commands` has an `app` of its own."""
    modules = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    if arguments and arguments[0] in _BUILT_ALONE:
        modules = [arguments[0]]
    app = typer.Typer(
        cls=Group,
        context_settings={"max_content_width": 120, "help_option_names": ["-h", "--help"]},
        callback=_root,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )
    for module in modules:
        own: typer.Typer = import_module(f"{commands.__name__}.{module}").app
        for command in own.registered_commands:
            command.cls = Command
        app.add_typer(own, cls=Group)
    return app


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command, and exit. Set EMICAT_DEBUG to see the traceback of a fault."""
    if arguments is None:
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that it cleans up as after Ctrl-C
        # Collecting among the libraries' own objects, as they load and at exit, takes a tenth of a short command.
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)
        keep_freed_memory()
        # Our matrix products are small, and OpenBLAS's idle threads spin on the core that reads ahead.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    with warnings.catch_warnings(), called_from("command line"):
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", EmicatWarning)
        printed: set[str] = set()
        warnings.showwarning = lambda message, *_: _print_once(f"warning: {message}", printed)
        try:
            build(sys.argv[1:] if arguments is None else arguments)(arguments, prog_name="emicat")
        except KeyboardInterrupt:
            sys.exit(130)
        except Exception as error:
            if os.environ.get("EMICAT_DEBUG"):
                raise
            note(f"error: {_explain(error)}")
            sys.exit(1)


def _print_once(message: str, printed: set[str]) -> None:
    if message not in printed:
        printed.add(message)
        note(message)


def _explain(error: Exception) -> str:
    if isinstance(error, EmicatError):
        return str(error)
    if isinstance(error, OSError):
        return f"{error.filename}: {error.strerror}" if error.filename else str(error)
    return f"unexpected {type(error).__name__}: {error}\nThis is a fault in emicat; EMICAT_DEBUG=1 shows where."
