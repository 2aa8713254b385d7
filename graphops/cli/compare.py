from typing import Any

import click

from graphops.cli import options


@click.command(cls=options.Grouped)
@options.edges_argument
@options.named("out", help="Keep the table and each method's result here.")
@click.option(
    "--methods",
    metavar="A,B",
    help="The methods.  [default: auto,leiden,dicca; and pgfc, given --k]",
)
@options.all_but("out", "method", "previous")
def compare(edges: Any, **given: Any) -> None:
    """Run several methods on one ingest, and print one table.

    --k and each --param go to the methods that take them; --param pgfc.max_iter=20 goes to one.
    """
    from graphops.pipeline.comparison import make_jobs, run_comparison
    from graphops.result.summary import columns

    click.echo(columns(run_comparison(make_jobs(edges, **given))))
