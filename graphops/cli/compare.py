from typing import Any

import click

from graphops.cli import options


@click.command()
@options.edges_argument
@click.option("--out", "-o", metavar="DIR", help="Keep the table and each method's result here.")
@click.option(
    "--methods",
    metavar="A,B",
    help="The methods.  [default: auto,leiden,dicca; and pgfc, given --k]",
)
@options.method_options
@options.truth_options
@options.read_options
@options.cluster_options
@options.run_options
def compare(edges: Any, **given: Any) -> None:
    """Run several methods on one ingest, and print one table.

    --k and each --param go to the methods that take them; --param pgfc.max_iter=20 goes to one.
    """
    from graphops.pipeline.comparison import make_jobs, run_comparison
    from graphops.result.summary import columns

    click.echo(columns(run_comparison(make_jobs(edges, **given))))
