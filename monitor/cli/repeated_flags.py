"""Refuses a flag that is given twice, on every command. The parser would keep the last and drop the first unsaid."""

from collections import Counter
from typing import Any

import typer
from typer.core import TyperGroup

from devices.errors import InputError


class StrictGroup(TyperGroup):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _refuse_repeats(self, args)
        return super().parse_args(ctx, args)


def _refuse_repeats(command: Any, arguments: list[str]) -> None:
    """By the command's own parser, so that a value which looks like a flag is not counted."""
    context = typer.Context(command, resilient_parsing=True)  # Other mistakes are left to the real parse.
    _, rest, given = command.make_parser(context).parse_args(list(arguments))
    for flag, times in Counter(given).items():
        if times > 1 and not flag.multiple:
            name = " or ".join([*flag.opts, *flag.secondary_opts])
            way_out = "Give it once."
            if name in ("--stream", "--channel") and command.name in ("record", "watch"):
                way_out = "Give it once. For several subjects, describe them in a rig file, and use record --config."
            raise InputError(f"{name} is given {'twice' if times == 2 else f'{times} times'}. {way_out}")
    if rest and (subcommand := getattr(command, "commands", {}).get(rest[0])):
        _refuse_repeats(subcommand, rest[1:])
