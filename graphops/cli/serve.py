from functools import partial

import click


@click.command()
@click.argument("job_files", metavar="JOB.toml...", nargs=-1, required=True)
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    help="Port of the local Prefect server.  [default: 4200, or any that is free]",
)
def serve(job_files: tuple[str, ...], port: int | None) -> None:
    """Run job files on their schedules, until stopped.

    It uses the server at PREFECT_API_URL or, with none set, starts one on this machine.
    """
    from graphops.cli.prefect import start_prefect
    from graphops.jobfile import read_job

    files = {file.path: file for file in map(read_job, job_files)}
    start_prefect(quiet=False, errors=True)
    from graphops.flows.serving import serve_jobs

    serve_jobs(list(files.values()), port, partial(click.echo, err=True))
