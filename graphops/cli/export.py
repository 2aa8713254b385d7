from collections.abc import Iterator
from typing import Any

import click

from graphops.cli import options
from graphops.errors import InputError

_KIND = ("directed", "bipartite", "negative", "weights", "min_weight")
"""The edges of ``--edges`` are read as the run read them."""


@click.command(cls=options.Grouped)
@click.argument("result", metavar="DIR")
@click.argument("file")
@click.option("--level", type=int, metavar="N", help="The level to write.  [default: the chosen]")
@click.option("--overwrite", is_flag=True, help="Replace FILE if it exists.")
@click.option(
    "--edges",
    metavar="FILE",
    help="The graph's edges, for GraphML or GEXF of a result too large to have kept them.",
)
@options.read_options
def export(
    result: str, file: str, level: int | None, overwrite: bool, edges: str | None, **reading: Any
) -> None:
    """Write a result as .csv, .graphml, .gexf, or .txt (one community a line)."""
    from graphops.result import export as exports
    from graphops.result import files
    from graphops.result.level import Level
    from graphops.storage.folder import Folder

    folder, home, run = Level.open(Folder.at(result)).at(level)
    clustered = run["input"]["description"].partition(": ")[0]
    inputs = [clustered, edges, reading["attributes"], reading["vertices"]]
    exports.require_spare(file, folder, filter(None, inputs))

    def edge_tables() -> Iterator[Any]:
        if edges is not None:
            from graphops.api import open_graph
            from graphops.pipeline.tables import edge_rows

            kind = {name: run["graph"][name] for name in _KIND if run["graph"].get(name)}
            with open_graph(edges, **reading | kind) as graph:
                ids = graph.stored.ids()
                for index in range(graph.partitions):
                    yield edge_rows(graph.stored.partition(index), ids)
        elif files.has(folder, files.EDGES):
            yield from files.read_parts(folder, files.EDGES)
        else:
            raise InputError(
                f"{result}: the graph was too large to keep with its result; give it with --edges"
            )

    exports.export(
        file,
        files.read_table(home, files.MEMBERSHIPS),
        files.read_table(home, files.COMMUNITIES),
        edge_tables,
        overwrite=overwrite,
        directed=bool(run["graph"].get("directed")),
        names=files.read_table(folder, files.NAMES) if files.has(folder, files.NAMES) else None,
    )
