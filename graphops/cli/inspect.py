import json
from typing import Any

import click

from graphops.cli import options


@click.command(cls=options.Grouped)
@options.edges_argument
@click.option("--method", metavar="NAME", help="Estimate this method's memory alone.")
@options.method_options
@options.read_options
@options.cluster_options
@options.json_option
def inspect(edges: Any, as_json: bool, **given: Any) -> None:
    """Show how a file is read, its counts, and the memory that a run would take."""
    from graphops.pipeline.inspection import inspect_graph, inspection_rows
    from graphops.result.summary import aligned

    found = inspect_graph(edges, **given)
    click.echo(json.dumps(found, indent=2) if as_json else aligned(inspection_rows(found)))
