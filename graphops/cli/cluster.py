from typing import Any

import click

from graphops.cli import options
from graphops.methods import REGISTRY


@click.command()
@options.edges_argument
@click.option("--out", "-o", required=True, metavar="DIR", help="The result folder.")
@click.option("--method", default="auto", metavar="NAME", help=f"One of {', '.join(REGISTRY)}.")
@options.method_options
@click.option(
    "--previous", metavar="DIR", help="Start from this result (or `latest`), and keep its ids."
)
@options.truth_options
@options.read_options
@options.cluster_options
@options.run_options
def cluster(edges: Any, **given: Any) -> None:
    """Find the communities of a graph, now, with no Prefect server.

    EDGES is a file, several files, a folder, a glob, a URL, or - for standard input.
    """
    from graphops.job import make_job
    from graphops.pipeline.run import run_job
    from graphops.result.summary import closing_summary

    job = make_job(edges, **given)
    folder, record = run_job(job)
    if not job.quiet:
        click.echo(closing_summary(record, folder.url))
