"""``graphops generate``."""

from collections.abc import Callable
from typing import Any

import click

from graphops.errors import InputError

_SETTINGS: dict[str, tuple[type, str]] = {
    "vertices": (int, "Number of vertices.  [default: 10000; attributed: 1000]"),
    "degree": (float, "Mean degree.  [default: about 20]"),
    "mixing": (float, "Share of a vertex's edges that leave its communities."),
    "communities": (int, "Number of communities."),
    "overlap": (float, "Share of the vertices that are in several communities.  [default: 0]"),
    "max_degree": (int, "lfr: largest degree."),
    "min_community": (int, "lfr: smallest community."),
    "max_community": (int, "lfr: largest community."),
    "degree_exponent": (float, "lfr: power-law exponent of the degrees.  [default: 2]"),
    "community_exponent": (float, "lfr: power-law exponent of the sizes.  [default: 1]"),
    "memberships": (int, "lfr: communities of an overlapping vertex.  [default: 2]"),
    "inside": (float, "planted, attributed: edge probability within a community."),
    "outside": (float, "planted, attributed: edge probability between communities."),
    "attributes": (int, "attributed: number of distinct attributes.  [default: 50]"),
    "attribute_inside": (float, "attributed: chance of an own attribute.  [default: 0.4]"),
    "attribute_outside": (float, "attributed: chance of any other attribute.  [default: 0.1]"),
    "attributes_per_vertex": (float, "attributed: scale both chances to give this mean."),
}


def _setting_options(command: Callable[..., None]) -> Callable[..., None]:
    for name, (kind, text) in reversed(_SETTINGS.items()):
        command = click.option(f"--{name.replace('_', '-')}", type=kind, help=text)(command)
    return command


def _merge(flags: dict[str, Any], params: tuple[str, ...]) -> dict[str, Any]:
    settings = {name: value for name, value in flags.items() if value is not None}
    for param in params:
        name, equals, value = param.partition("=")
        name = name.strip().replace("-", "_")
        if not equals:
            raise InputError(f"--param takes name=value, not {param!r}.")
        if name in ("kind", "out", "seed", "format"):
            raise InputError(f"{name} is not a --param: see `graphops generate --help`.")
        if name in settings:
            raise InputError(f"The setting {name} is given twice.")
        settings[name] = value.strip()
    return settings


@click.command()
@click.argument("kind", type=click.Choice(["planted", "lfr", "attributed"]))
@click.option("--out", required=True, metavar="DIR", help="Folder to write.")
@_setting_options
@click.option("--param", "params", multiple=True, metavar="NAME=VALUE", help="Any setting above.")
@click.option("--seed", type=int, default=0, show_default=True, help="Random seed.")
@click.option(
    "--format",
    type=click.Choice(["text", "parquet"]),
    default="text",
    show_default=True,
    help="How the edges are stored.",
)
@click.option("--quiet", is_flag=True, help="Print no summary.")
def generate(
    kind: str, out: str, params: tuple[str, ...], seed: int, format: str, quiet: bool, **flags: Any
) -> None:
    """Write a benchmark graph with its true communities.

    \b
    planted     equal communities and near-equal degrees
    lfr         power-law degrees and community sizes
    attributed  a planted graph whose vertices also have attributes
    """
    from graphops import generators

    made = generators.generate(kind, out, seed=seed, format=format, **_merge(flags, params))
    if not quiet:
        summary = (
            "{vertices:,} vertices, {edges:,} edges, {communities:,} communities; "
            "mean degree {mean_degree:.1f}, largest {max_degree:,}, mixing {mixing:.3f}"
        )
        click.echo(summary.format(**made.counts))
        paths = (made.edges, made.truth, made.attributes, made.manifest)
        click.echo("Wrote " + ", ".join(str(path) for path in paths if path))
