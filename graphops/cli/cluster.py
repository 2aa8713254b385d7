from typing import Any

import click

from graphops.cli import options
from graphops.cli.process import importing


@click.command(cls=options.Grouped)
@options.edges_argument
@options.named("out", required=True)
@options.all_but("out")
def cluster(edges: Any, **given: Any) -> None:
    """Find the communities of a graph, now, with no Prefect server.

    EDGES is a file, several files, a folder, a glob, a URL, or - for standard input.
    """
    with importing():
        from graphops.job import make_job
        from graphops.pipeline.run import run_job
        from graphops.result.summary import closing_summary

    job = make_job(edges, **given)
    folder, record = run_job(job)
    if not job.quiet:
        click.echo(closing_summary(record, folder.url))
