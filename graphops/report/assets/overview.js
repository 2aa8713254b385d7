// The panel of the whole graph: its communities, and the vertices that bridge them.

const MOST_BRIDGES = 50;

function overviewPanel(place, colour) {
  const { top, result, graph } = place;
  const { communities } = top;
  if (!communities.length) return panelHeading("No communities", "No vertex could be placed.");
  const which = top === result.chosen ? "the one that graphops chose" : `${top.number < result.chosen.number ? "coarser" : "finer"} than the chosen one`;
  const bridges = graph.signed ? [] : bridgesOf(top);
  return [
    panelHeading(
      counted(top.total, "community"),
      result.levels.length > 1 && `Level ${top.number} of 0 to ${result.levels.length - 1}, ${which}. `,
      "A community is a group of vertices with more edges among them than chance would give.",
    ),
    communityListing(place, colour, communities, {
      id: "communities",
      title: "All communities",
      first: 12,
      note: communities.length < top.total && `The page holds ${figure(communities.length)} of them; communities.parquet has all.`,
    }),
    bridges.length > 0 &&
      listing({
        id: "bridges",
        title: "Bridges",
        note: `The vertices with the most ${graph.unit.toLowerCase()} outside their primary community.`,
        rows: bridges,
        columns: [
          vertexColumn(place, (row) => row.vertex),
          communityColumn(place, colour, (row) => top.primary(row.vertex), 18),
          { name: "Outside", value: (row) => row.outside, cell: (row) => [figure(row.outside), html("small", {}, ` of ${figure(graph.strength(row.vertex))}`)] },
        ],
      }),
  ];
}

function bridgesOf(level) {
  const { graph, starts, rows } = level;
  if (!rows.ties) return [];
  const outside = new Float64Array(graph.count);
  for (let vertex = 0; vertex < graph.count; vertex++) {
    const [row, strength] = [starts[vertex], graph.strength(vertex)];
    // The packed figures are rounded, and their difference must not pass for an edge.
    if (rows.community[row] >= 0 && strength - rows.ties[row] > 1e-4 * strength) outside[vertex] = strength - rows.ties[row];
  }
  const least = outside.slice().sort().at(-MOST_BRIDGES) ?? 0;
  const found = [];
  outside.forEach((weight, vertex) => weight > 0 && weight >= least && found.push({ vertex, outside: weight }));
  return found.sort((a, b) => b.outside - a.outside).slice(0, MOST_BRIDGES);
}
