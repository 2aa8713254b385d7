from functools import partial

import click

from graphops.methods import REGISTRY


@click.command()
@click.option(
    "--method",
    "methods",
    multiple=True,
    type=click.Choice(list(REGISTRY)),
    help="Compile only this method; may be repeated.  [default: all]",
)
@click.option("--scheduler", metavar="ADDRESS", help="Compile on each worker of this Dask cluster.")
def warm(methods: tuple[str, ...], scheduler: str | None) -> None:
    """Compile the kernels now, so that the first run need not.

    For images and clusters. The machine code is kept for this type of processor.
    """
    from graphops.pipeline import warm as warming

    names, say = methods or tuple(REGISTRY), partial(click.echo, err=True)
    if scheduler is None:
        warming.warm(names, say)
    else:
        warming.warm_workers(scheduler, names, say)
    say("The kernels are compiled")
