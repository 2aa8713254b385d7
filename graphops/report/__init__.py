"""``report.html``: one offline file in which to explore a result.

``content``, ``scores`` and ``charts`` give the text, which reads without a script. ``data`` packs
the vertices, edges and levels for the scripts in ``assets``, which lay out and draw the map.
"""

from dataclasses import replace

from graphops.buffers import to_numpy
from graphops.report import charts, content, scores
from graphops.report.data import explorer_data
from graphops.report.page import render
from graphops.result import files
from graphops.result.level import Level
from graphops.result.stored import Result
from graphops.result.summary import VERDICTS, ending, levels_of, objective
from graphops.storage.folder import Folder


def write_report(result: Result) -> None:
    """Add the report to a result that has a sketch, and is yet to be published."""
    level, run = Level.open(replace(Folder.at(result.path), durable=False)), result.run
    communities = files.read_table(level.home, files.COMMUNITIES)
    sizes = to_numpy(communities["size"])
    page = render(
        run=run,
        data=explorer_data(level),
        largest=content.largest(communities, level.root),
        name=content.input_name(run["input"]),
        found=content.found(run, sizes),
        verdict=VERDICTS.get(run.get("structure") or ""),
        warnings=content.warnings(run),
        objective=objective(run),
        levels=levels_of(run),
        headlines=scores.headlines(run["metrics"], objective(run)),
        all_scores=scores.all_scores(run["metrics"]),
        sizes=charts.size_bars(sizes),
        size_note=content.size_note(sizes, run["graph"]["vertices"]),
        changes=content.changes(level.home),
        ending=ending(run),
        curves=charts.curves(run["history"]),
        history_columns=charts.history_columns(run["history"]),
        history_rows=charts.history_rows(run["history"]),
        stages=charts.stage_bars(run["seconds"]),
        input_rows=content.input_rows(run["graph"]),
        setting_rows=content.setting_rows(run),
        chosen_rows=content.chosen_rows(run),
    )
    with level.home.writing(files.REPORT) as file:
        file.write(page)
