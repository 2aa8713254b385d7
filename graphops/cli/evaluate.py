import json

import click

from graphops.cli import options


@click.command()
@click.argument("result", metavar="DIR")
@options.named("truth", "truth_column", "truth_format", "encoding")
@options.json_option
def evaluate(result: str, truth: str | None, as_json: bool, **reading: str | None) -> None:
    """Score a finished run against known communities. The result is left as it is."""
    from graphops.progress import show
    from graphops.result.stored import load
    from graphops.result.summary import aligned

    loaded = load(result)
    scores = loaded.metrics if truth is None else loaded.evaluate(truth, **reading)
    rows = [(name, show(value)) for name, value in scores.items()]
    click.echo(json.dumps(scores, indent=2) if as_json else aligned(rows))
