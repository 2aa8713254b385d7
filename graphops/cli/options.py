"""The command line's options, made from those that ``graphops.options`` defines."""

from collections.abc import Callable
from typing import Any

import click

from graphops.options import OPTIONS, Group, Option

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]

_SHORT = {"out": "-o", "k": "-k", "quiet": "-q"}


class Grouped(click.Command):
    """A command whose ``--help`` sets the options under headings, with its own among the first."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[Group, list[tuple[str, str]]] = {group: [] for group in Group}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                sections[getattr(parameter, "group", Group.COMMON)].append(record)
        for group, records in sections.items():
            if records:
                with formatter.section(group):
                    formatter.write_dl(records, col_max=24)


class _Defined(click.Option):
    group: Group

    def __init__(self, *arguments: Any, group: Group, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.group = group


def pairs(context: click.Context, parameter: click.Parameter, given: tuple[str, ...]) -> Any:
    """Turn repeated ``name=value`` options into a dict."""
    for item in given:
        if "=" not in item:
            raise click.BadParameter(f"expected name=value, not {item!r}")
    return {name.strip(): value.strip() for name, value in (item.split("=", 1) for item in given)}


def named(*names: str, **settings: Any) -> Decorator:
    """Add these options to a command. One that is not given is ``None``, or ``False`` if a flag."""

    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        for name in reversed(names):
            command = _as_click(OPTIONS[name], settings)(command)
        return command

    return decorate


def all_but(*names: str) -> Decorator:
    return named(*(name for name in OPTIONS if name not in names))


def _in_groups(*groups: Group) -> list[str]:
    return [name for name, option in OPTIONS.items() if option.group in groups]


def _as_click(option: Option, overrides: dict[str, Any]) -> Decorator:
    flag, default = option.flag, option.shown_default
    text = option.text + f"  [default: {default}]" * bool(default)
    settings: dict[str, Any] = {"help": text, "metavar": option.value, "group": option.group}
    if option.type is bool and option.default is None:
        flag, settings["default"] = f"{flag}/--no-{flag[2:]}", None
    elif option.type is bool:
        settings["is_flag"] = True
    elif option.choices:
        settings["type"] = click.Choice(option.choices)
    elif option.name == "params":
        settings |= {"multiple": True, "callback": pairs, "help": f"{text} Repeatable."}
    elif option.type in (int, float) and option.value != "SIZE":
        settings["type"] = option.type
    flags = filter(None, (flag, _SHORT.get(option.name)))
    return click.option(*flags, option.name, cls=_Defined, **settings | overrides)


edges_argument = click.argument(
    "edges", nargs=-1, required=True, callback=lambda _, __, got: list(got) if got[1:] else got[0]
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
method_options = named("k", "seed", "params")
read_options = named("attributes", "vertices", *_in_groups(Group.KIND, Group.READING))
cluster_options = named(*_in_groups(Group.CLUSTER), "quiet")
