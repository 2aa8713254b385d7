"""``report.html``: one offline file that describes a result."""

from typing import TYPE_CHECKING, Any

from graphops.report import charts, content, drawing, scores
from graphops.report.community_map import link_rows, map_scene
from graphops.report.page import render
from graphops.report.scene import Ranking
from graphops.report.survey import survey
from graphops.result import files
from graphops.result.summary import ending, graph_size
from graphops.storage.folder import Folder

if TYPE_CHECKING:
    from graphops.pipeline.outcome import Outcome


def write_report(outcome: "Outcome", record: dict[str, Any], folder: Folder) -> None:
    """Add the report to a folder that already holds the result's tables."""
    graph, history = record["graph"], record["history"]
    ranking = Ranking(outcome.numbers, outcome.structure.size)
    listed = ranking.order[: content.LISTED]
    found = survey(outcome.graph, outcome.structure.members, outcome.numbers, listed)
    if not folder.exists(files.EDGES):  # Otherwise `Result.plot` finds the links from those.
        files.write_table(folder, files.LINKS, link_rows(ranking, found.links))

    pictures = [drawing.graph_scene(ranking, folder)] if drawing.is_small(graph) else []
    if len(listed) > 1:
        pictures.append(map_scene(ranking, found.links, *pictures))
    page = render(
        run=record,
        name=content.input_name(record["input"]),
        size=graph_size(graph),
        ending=ending(record),
        warnings=content.warnings(record),
        headlines=scores.headlines(record["metrics"]),
        all_scores=scores.all_scores(record["metrics"]),
        colour=ranking.colour,
        pictures=pictures,
        sizes=charts.size_bars(ranking),
        size_note=content.size_note(ranking, graph["vertices"]),
        communities=content.communities(outcome, ranking, found),
        extras=list(outcome.cover.columns),
        has_attributes=files.COMMUNITY_ATTRIBUTES in outcome.tables,
        bridges=found.bridges,
        changes=content.changes(outcome.tables.get(files.CHANGES)),
        curves=charts.curves(history),
        history_columns=charts.history_columns(history),
        history_rows=charts.history_rows(history),
        stages=charts.stage_bars(record["seconds"]),
        input_rows=content.input_rows(graph),
        setting_rows=content.setting_rows(record),
        chosen_rows=content.chosen_rows(record),
    )
    with folder.writing(files.REPORT) as file:
        file.write(page)
