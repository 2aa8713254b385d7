// A vertex's panel: where it is, and why.

function vertexPanel(place, colour) {
  const { graph, level, vertex, result } = place;
  const memberships = level.memberships(vertex).map((one) => ({ ...one, expected: level.expected(vertex, one.community) }));
  const about = [
    graph.names?.[vertex] && ["Vertex ", userText(clip(graph.ids[vertex], 200)), ". "],
    graph.isTarget && `On the ${graph.side(vertex)} side. `,
    `It has ${counted(graph.degree[vertex], "neighbour")}`,
    graph.weighted && ` and a total edge weight of ${figure(graph.strength(vertex))}`,
    graph.directed && ". Edges in and out count together",
    ".",
  ];
  return [
    panelHeading(graph.names?.[vertex] ? clip(graph.name(vertex), 200) : `Vertex ${clip(graph.ids[vertex], 200)}`, about),
    html("p", { id: "why" }, whyInWords(place, memberships)),
    memberships.length > 0 &&
      listing({
        id: "memberships",
        title: result.levels.length > 1 ? `Its communities at level ${level.number}` : "Its communities",
        rows: memberships,
        columns: [
          { ...communityColumn(place, colour, (row) => row.community), cell: (row) => [communityLink(place, row.community, colour, 22), !row.member && html("small", {}, " (not a member)")] },
          { name: "Share", hint: "How much of the vertex belongs to the community", value: (row) => row.weight, cell: (row) => percent(row.weight) },
          { name: graph.unit, hint: "From the vertex to the community’s members", value: (row) => row.edges },
          { name: "By chance", hint: "What it would have if edges fell at random, with the same degrees", value: (row) => row.expected, cell: (row) => roughly(row.expected) },
        ],
      }),
    strongestListing(place, colour),
    memberships.length > 0 && result.levels.length > 1 && levelListing(place, colour),
  ];
}

function whyInWords({ graph, vertex }, memberships) {
  if (!memberships.length) return graph.degree[vertex] ? "The method placed it in no community." : "It has no edges, so it is in no community.";
  const [{ community, edges, expected }] = memberships;
  const others = memberships.filter((one) => one.member).length - 1;
  const strength = figure(graph.strength(vertex));
  const ties = graph.signed
    ? `its weights to the members add up to ${figure(edges)}`
    : graph.weighted
      ? `${figure(edges)} of its edge weight of ${strength} goes there`
      : `${figure(edges)} of its ${counted(graph.strength(vertex), "edge")} ${edges === 1 ? "leads" : "lead"} there`;
  return [
    others ? "It belongs mainly to the community " : "It belongs to the community ",
    html("b", {}, userText(community.phrase())),
    Number.isFinite(edges) && `: ${ties}, where chance would give ${roughly(expected)}`,
    others ? `. It is also a member of ${others === 1 ? "one other community" : `${others} other communities`}.` : ".",
  ];
}

function strongestListing(place, colour) {
  const { graph, level, vertex } = place;
  const rows = [];
  graph.eachEdge(vertex, (neighbour, weight) => rows.push({ neighbour, weight }));
  if (!graph.degree[vertex]) return null;
  rows.sort((a, b) => Math.abs(b.weight) - Math.abs(a.weight) || graph.degree[b.neighbour] - graph.degree[a.neighbour]);
  return listing({
    id: "strongest",
    title: graph.edges.weight ? "Strongest neighbours" : "Neighbours, best connected first",
    note: rows.length < graph.degree[vertex] && `The page holds ${figure(rows.length)} of its ${counted(graph.degree[vertex], "neighbour")}.`,
    rows,
    columns: [
      vertexColumn(place, (row) => row.neighbour),
      communityColumn(place, colour, (row) => level.primary(row.neighbour), 18),
      graph.edges.weight && { name: graph.unit, value: (row) => row.weight },
    ],
  });
}

function levelListing(place, colour) {
  const { result, top, vertex } = place;
  const link = (level) => html("a", { href: new Place(result, { top, level }).select(vertex).address }, `Level\u00a0${level.number}`);
  return listing({
    id: "path",
    title: "At each level",
    rows: result.levels.filter((level) => level.primary(vertex)),
    columns: [
      { name: "Level", isText: true, value: (level) => String(level.number), cell: (level) => (level === place.level ? `Level\u00a0${level.number}` : link(level)) },
      communityColumn(place, colour, (level) => level.primary(vertex), 24),
      { name: "Members", value: (level) => level.primary(vertex).size },
    ],
  });
}
