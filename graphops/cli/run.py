import click


@click.command()
@click.argument("job_file", metavar="JOB.toml")
@click.option("--quiet", "-q", is_flag=True, help="Show no progress.")
def run(job_file: str, quiet: bool) -> None:
    """Run a job file now, as a Prefect flow.

    It reports to PREFECT_API_URL or, with none set, to Prefect's temporary server.
    """
    from graphops.cli.prefect import start_prefect
    from graphops.jobfile import read_job
    from graphops.result.summary import closing_summary

    quiet |= read_job(job_file).job.quiet
    start_prefect(quiet, errors=False)
    from graphops.flows import cluster_flow

    result = cluster_flow(job=job_file)
    if not quiet:
        click.echo(closing_summary(result.run, result.path))
