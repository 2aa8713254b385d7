from collections.abc import Iterator
from typing import Any

import click

from graphops.cli import options
from graphops.errors import InputError


@click.command(cls=options.Grouped)
@click.argument("result", metavar="DIR")
@click.argument("file")
@click.option("--overwrite", is_flag=True, help="Replace FILE if it exists.")
@click.option(
    "--edges",
    metavar="FILE",
    help="The graph's edges, for GraphML or GEXF of a result too large to have kept them.",
)
@options.read_options
def export(result: str, file: str, overwrite: bool, edges: str | None, **reading: Any) -> None:
    """Write a result as .csv, .graphml, .gexf, or .txt (one community a line)."""
    from graphops.result import export as exports
    from graphops.result import files
    from graphops.storage.folder import Folder

    folder = Folder.at(result)
    files.read_run(folder)

    def edge_tables() -> Iterator[Any]:
        if edges is not None:
            from graphops.api import open_graph
            from graphops.pipeline.tables import edge_rows

            with open_graph(edges, **reading) as graph:
                ids = graph.stored.ids()
                for index in range(graph.partitions):
                    yield edge_rows(graph.stored.partition(index), ids)
        elif folder.exists(files.EDGES):
            yield from files.read_parts(folder, files.EDGES)
        else:
            raise InputError(
                f"{result}: the graph was too large to keep with its result; give it with --edges"
            )

    tables = (files.read_table(folder, name) for name in (files.MEMBERSHIPS, files.COMMUNITIES))
    exports.export(file, next(tables), next(tables), edge_tables, overwrite=overwrite)
