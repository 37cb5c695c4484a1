"""Subcommands made from the models' own declarations, so that a new model needs no command-line code."""

from __future__ import annotations

import typing
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from .options import BY_PLACE, Callback, together

if TYPE_CHECKING:
    from netmig.models.parameters import Field


class ModelGroup(click.Group):
    """A subcommand for each model, built when it is asked for, since importing a model takes a while."""

    def __init__(self, name: str, build: Callable[[str], click.Command | None], **options: Any) -> None:
        super().__init__(name, subcommand_metavar="MODEL DB [OPTIONS]", **options)
        self._build = build

    def list_commands(self, ctx: click.Context) -> list[str]:
        from netmig.models.registry import MODEL_NAMES

        return list(MODEL_NAMES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return self._build(cmd_name)

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if args[0] in self.list_commands(ctx) and self._build(args[0]) is None:
            others = [name for name in self.list_commands(ctx) if self._build(name)]
            ctx.fail(f"The model {args[0]} has nothing to {self.name}. These do: {', '.join(others)}.")
        return super().resolve_command(ctx, args)


def help_page(summary: str, example: str) -> str:
    """A help text that ends with an example."""
    return f"{summary}\n\n\b\nExample:\n  {example}"


def parameter_options(parameters: type[Any]) -> Callable[[Callback], Callback]:
    """An option for each field. Values stay text: the library reads them as it reads a scenario file."""
    from netmig.models.parameters import fields_of

    return together(*map(_option, fields_of(parameters).values()))


def _option(field: Field) -> Callable[[Callback], Callback]:
    flag = field.name.replace("_", "-")
    default = ",".join(map(str, field.default)) if isinstance(field.default, tuple) else field.default
    text = field.option.help + (
        "" if default is None or default == "" or default is False else f"  [default: {default}]"
    )
    if field.type is bool:
        switch = f"--{flag}/--no-{flag}" if field.default is not False else f"--{flag}"
        return click.option(switch, field.name, is_flag=True, default=None, help=text)
    choices = typing.get_args(field.type)
    one = f"[{'|'.join(choices)}]" if choices else {int: "N", float: "X", str: "TEXT"}[field.type]
    metavar = {"one": one, "several": f"{one},...", "by place": BY_PLACE, "rows": "FILE"}
    repeatable = field.form in ("several", "by place")
    return click.option(f"--{flag}", field.name, metavar=metavar[field.form], multiple=repeatable, help=text)
