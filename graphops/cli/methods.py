import textwrap
from typing import Any

import click

from graphops.methods import REGISTRY, get_method

_ADVICE = """\
Start with auto, the default. Take leiden for one label a vertex in the least time, and pgfc
for a graded weight in each of a few communities. `graphops compare` tries several at once.
Set a parameter with --param name=value."""


@click.command()
@click.argument("names", metavar="[METHOD]...", nargs=-1, type=click.Choice(list(REGISTRY)))
def methods(names: tuple[str, ...]) -> None:
    """List each method, what it is good for, and its parameters."""
    if not names:
        click.echo(f"{_ADVICE}\n")
    for name in names or REGISTRY:
        method = get_method(name)
        needs = {"--k": method.k, "--attributes": method.attributes}
        inputs = [f"{flag} is {need}" for flag, need in needs.items() if need != "unused"]
        click.secho(name, bold=True)
        for line in filter(
            None, (method.summary, f"Good for: {method.good_for}", "; ".join(inputs))
        ):
            click.echo(_wrapped(line, 2, 2))
        for field, about in method.params.model_fields.items():
            setting = field if about.default is None else f"{field}={_plain(about.default)}"
            click.echo(_wrapped(f"{setting:<22} {about.description}", 4, 27))
        click.echo()


def _plain(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def _wrapped(text: str, first: int, rest: int) -> str:
    return textwrap.fill(text, 100, initial_indent=" " * first, subsequent_indent=" " * rest)
