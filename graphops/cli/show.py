import json
import warnings
from typing import TYPE_CHECKING, Any

import click

from graphops.cli import options
from graphops.errors import InputError, InputWarning

if TYPE_CHECKING:
    import pyarrow as pa

    from graphops.storage.folder import Folder

_LARGEST = 10
_ROWS_AT_ONCE = 50_000
_LISTED = ("community", "size", "source_size", "target_size", "stability", "center_side")
_TEXT = ("vertex", "side", "name", "center_side", "center")


@click.command()
@click.argument("result", metavar="DIR")
@click.option("--vertex", metavar="ID", help="Why this vertex, by id or name, is where it is.")
@click.option("--community", type=int, metavar="N", help="Its members, the most central first.")
@click.option("--level", type=int, metavar="N", help="The level to ask.  [default: the chosen]")
@options.json_option
def show(
    result: str, vertex: str | None, community: int | None, level: int | None, as_json: bool
) -> None:
    """Print a result's summary, a vertex's communities, or a community's members."""
    from graphops.result import questions
    from graphops.result.level import Level
    from graphops.result.summary import aligned, full_summary
    from graphops.storage.folder import Folder

    if vertex is not None and community is not None:
        raise InputError("give --vertex or --community, not both")
    asked = Level.open(Folder.at(result)).at(level)
    folder, home, run = asked
    with warnings.catch_warnings(record=True) as lacks:
        warnings.simplefilter("always", InputWarning)
        if vertex is not None:
            table = questions.explain(vertex, asked)
        elif community is not None:
            table = questions.members(community, asked)
        elif as_json:
            click.echo(json.dumps({k: v for k, v in run.items() if k != "history"}, indent=2))
            return
        else:
            click.echo(aligned(full_summary(run)))
            _print_largest(folder, home)
            return
    for lack in lacks:
        click.echo(f"warning: {lack.message}", err=True)
    if as_json:
        _print_json(table)
    elif not len(table):
        click.echo("This vertex is in no community.")
    else:
        _print_table(table)
        if vertex is not None:
            click.echo("\n`edges` is its edge weight into the community; chance gives `expected`.")


def _print_largest(folder: "Folder", home: "Folder") -> None:
    import pyarrow as pa

    from graphops.result import files, vertices

    every = files.read_table(home, files.COMMUNITIES)
    if len(largest := every.sort_by([("size", "descending")])[:_LARGEST]):
        names = vertices.display_names(largest, folder, "center", "center_side")
        shown = [n for n in _LISTED if n in largest.column_names]
        click.echo()
        _print_table(largest.select(shown).append_column("center", pa.array(names)))
        more = f"The {_LARGEST} largest of {len(every):,}. " * (len(every) > _LARGEST)
        click.echo(f"\n{more}Ask for more with --community N or --vertex ID.")


def _print_json(table: "pa.Table") -> None:
    """A list with an object for each row, in which an unknown number is null."""
    gap = ""
    click.echo("[", nl=False)
    for batch in table.to_batches(_ROWS_AT_ONCE):
        if len(batch):
            rows = [{k: v if v == v else None for k, v in r.items()} for r in batch.to_pylist()]
            click.echo(gap + ",\n ".join(map(json.dumps, rows)), nl=False)
            gap = ",\n "
    click.echo("]")


def _print_table(table: "pa.Table") -> None:
    """The first rows set the widths, so that a long table need not be text all at once."""
    names, widths = table.column_names, None
    for first in range(0, len(table), _ROWS_AT_ONCE):
        rows = table[first : first + _ROWS_AT_ONCE].to_pylist()
        cells = [names] * (not first) + [list(map(_cell, row.values())) for row in rows]
        widths = widths or [min(40, max(map(len, column))) for column in zip(*cells, strict=True)]
        sides = ["<" if name in _TEXT else ">" for name in names]
        line = "  ".join(f"{{:{side}{width}}}" for side, width in zip(sides, widths, strict=True))
        click.echo("\n".join(line.format(*row).rstrip() for row in cells))


def _cell(value: Any) -> str:
    from graphops.result.text import clip, number

    if value is None or value != value:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    return number(value) if isinstance(value, float) else clip(value, 1000)
