"""What holds for the flags of every command."""

from copy import copy
from typing import Any

from typer.core import TyperCommand, TyperGroup

from .help import write_commands, write_examples

_SPELLINGS = (("--unit", "--units"), ("--licence", "--license"))


class Command(TyperCommand):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        for parameter in self.params:
            for spellings in _SPELLINGS:
                if parameter.opts[0] in spellings:
                    parameter.opts = list(dict.fromkeys([*parameter.opts, *spellings]))

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _refuse_repeats(self, ctx, args)
        return super().parse_args(ctx, args)

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        write_examples(ctx, formatter)


class Group(TyperGroup):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _refuse_repeats(self, ctx, args)
        return super().parse_args(ctx, args)

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        write_commands(ctx, formatter)

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        write_examples(ctx, formatter)


def _refuse_repeats(command: Command | Group, context: Any, arguments: list[str]) -> None:
    """Typer keeps only the last value of a flag. So parse with a copy of the command that keeps them all."""
    if context.resilient_parsing:  # the shell is completing a word
        return
    collecting = copy(command)
    collecting.params = [copy(parameter) for parameter in command.params]
    for parameter in collecting.params:
        parameter.multiple = True
    given, _, _ = collecting.make_parser(context).parse_args(list(arguments))
    for parameter in command.params:
        if parameter.param_type_name != "option" or parameter.multiple:
            continue
        values = set(given.get(str(parameter.name), ()))
        if len(values) < 2:
            continue
        if parameter.secondary_opts:
            context.fail(f"give either {parameter.opts[0]} or {parameter.secondary_opts[0]}")
        # The values are not shown, as an address may hold a password.
        context.fail(f"{parameter.opts[0]} takes one value, and was given {len(values)} different ones")
