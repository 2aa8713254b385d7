"""Options that several commands share. Their defaults and checks are in ``graphops.job``."""

from collections.abc import Callable
from typing import Any

import click
from click import option

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def _together(*options: Decorator) -> Decorator:
    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        for add in reversed(options):
            command = add(command)
        return command

    return decorate


def pairs(context: click.Context, parameter: click.Parameter, given: tuple[str, ...]) -> Any:
    """Turn repeated ``name=value`` options into a dict."""
    for item in given:
        if "=" not in item:
            raise click.BadParameter(f"expected name=value, not {item!r}")
    return {name.strip(): value.strip() for name, value in (item.split("=", 1) for item in given)}


edges_argument = click.argument(
    "edges", nargs=-1, required=True, callback=lambda _, __, got: list(got) if got[1:] else got[0]
)

method_options = _together(
    option("--k", "-k", type=int, help="Number of communities."),
    option("--seed", type=int, help="Seed of every random choice.  [default: 0]"),
    option(
        "--param",
        "params",
        multiple=True,
        metavar="NAME=VALUE",
        callback=pairs,
        help="A method's parameter; repeatable. See `graphops methods`.",
    ),
)

truth_options = _together(
    option("--truth", metavar="FILE", help="Known communities to score against."),
    option(
        "--truth-format",
        type=click.Choice(["labels", "sets"]),
        help="`vertex label` rows, or one community a line.  [default: detected]",
    ),
)

read_options = _together(
    option("--attributes", metavar="FILE", help="Vertex attributes: long, wide or JSON."),
    option("--vertices", metavar="FILE", help="Extra (isolated) vertices."),
    option("--source", metavar="COLUMN", help="Column of one end: a name, or a number from 1."),
    option("--target", metavar="COLUMN", help="Column of the other end."),
    option("--weight", metavar="COLUMN", help="Column of the weights."),
    option("--unweighted", is_flag=True, help="Ignore any weights."),
    option("--format", metavar="NAME", help="Format of the edge file.  [default: detected]"),
    option("--delimiter", metavar="TEXT", help="Field separator.  [default: detected]"),
    option("--encoding", metavar="NAME", help="Text encoding.  [default: detected]"),
    option("--header/--no-header", default=None, help="Whether the first row names the columns."),
    option("--duplicates", type=click.Choice(["sum", "max"]), help="How to merge repeated pairs."),
)

cluster_options = _together(
    option("--scheduler", metavar="ADDRESS", help="Use this running Dask cluster."),
    option("--workers", type=int, help="Start this many local worker processes."),
    option("--memory-limit", metavar="SIZE", help="Memory of each worker process, such as 2GB."),
    option("--partitions", type=int, help="Number of partitions.  [default: by the graph's size]"),
    option("--work-dir", metavar="DIR", help="Where work files go; every worker must see it."),
    option("--quiet", "-q", is_flag=True, help="Show no progress."),
)

run_options = _together(
    option("--engine", type=click.Choice(["compiled", "dataframe"]), help="[default: compiled]"),
    option(
        "--checkpoint-every",
        type=float,
        metavar="SECONDS",
        help="Time between checkpoints.  [default: 60]",
    ),
    option("--performance-report", metavar="FILE", help="Save Dask's performance report here."),
    option("--no-report", is_flag=True, help="Skip report.html."),
    option("--no-memory-check", is_flag=True, help="Run even if the estimate does not fit."),
)

json_option = option("--json", "as_json", is_flag=True, help="Print JSON.")
