// A community's panel.

function communityPanel(place, colour) {
  const { community, result } = place;
  const { level, parts } = community;
  const [stability, score] = [community.figure("stability"), community.figure("score")];
  const holder = place.trail.at(-2) ?? holderOf(community);
  return [
    panelHeading(
      `Community ${community.phrase(50)}`,
      `Number ${community.number}`,
      result.levels.length > 1 && ` at level ${level.number}`,
      holder && [", part of ", html("a", { href: place.open(holder).address }, userText(holder.title(24)))],
      place.graph.isTarget && `. It has ${figure(community.figure("source_size"))} source and ${figure(community.figure("target_size"))} target vertices`,
      ".",
    ),
    figureRow(
      [figure(community.size), community.size === 1 ? "member" : "members"],
      stability !== undefined && [stability.toFixed(2), "stability", STABILITY],
      score !== undefined && [figure(score), "score"],
      [community.figure("conductance").toFixed(2), "conductance", "The share of its edge weight that leads out of it. Lower is better"],
      [percent(community.figure("density")), "density", "The share of pairs of members that have an edge"],
    ),
    stability !== undefined && html("p", {}, stabilityInWords(stability)),
    level.data.attributes && attributeListing(community),
    result.compared && html("section", { id: "history" }, html("h3", {}, "Since the previous run"), html("p", {}, historyInWords(community))),
    parts.length > 0 && communityListing(place, colour, parts, { id: "parts", title: `${counted(parts.length, "part")}, at level ${parts[0].level.number}`, first: 5 }),
    memberListing(place),
    neighbourListing(place, colour),
  ];
}

/** The nearest coarser community that holds more than this one. */
function holderOf({ parent }) {
  return parent && parent.children.length === 1 ? holderOf(parent) : parent;
}

function stabilityInWords(stability) {
  if (stability >= 0.8) return "Stable: other runs find much the same group.";
  if (stability >= 0.5) return "Fairly stable: other runs find its core, but move its border.";
  return "Unstable: other runs divide these vertices differently, so do not rely on it.";
}

function historyInWords({ changes }) {
  const of = (kind) => changes.filter((row) => row.change === kind);
  const earlier = (rows) => rows.slice(0, 8).map((row) => `${row.previous} (${figure(row.shared)} of its ${counted(row.previous_size, "member")})`).join(", ") + (rows.length > 8 ? " and others" : "");
  const said = [
    of("born").length && "It is new.",
    of("merged").length && `It is a merger of the earlier communities ${earlier(of("merged"))}.`,
    of("split").length && `It came from the split of community ${earlier(of("split"))}.`,
  ];
  return said.filter(Boolean).join(" ") || "It carries on, with no merge or split.";
}

function attributeListing({ attributes }) {
  if (!attributes.length) return html("section", { id: "attributes" }, html("h3", {}, "Attributes"), html("p", {}, "None stands out."));
  const share = (name, column) => ({ name, value: (row) => row[column], cell: (row) => percent(row[column]) });
  return listing({
    id: "attributes",
    title: "Attributes that stand out",
    rows: attributes,
    first: 4,
    columns: [
      { name: "Attribute", isText: true, value: (row) => row.attribute, cell: (row) => userText(clip(row.attribute)) },
      share("Members", "share_inside"),
      share("Whole graph", "share_overall"),
    ],
  });
}

function memberListing(place) {
  const { community, graph, result } = place;
  const { members } = community;
  const isWhole = members.length === community.size;
  const level = community.level === result.chosen ? "" : ` --level ${community.level.number}`;
  return listing({
    id: "members",
    title: "Members",
    note: !isWhole && [`The page holds ${figure(members.length)} of ${figure(community.size)}. For all, use `, command(`--community ${community.number}${level}`), "."],
    rows: members,
    first: 10,
    columns: [
      vertexColumn(place, (row) => row.vertex),
      { name: "Share", hint: "How much of the vertex belongs to this community", value: (row) => row.weight, cell: (row) => percent(row.weight) },
      { name: `${graph.unit} inside`, hint: "To the other members. The most central member has the most", falls: true, value: (row) => row.edges },
      { name: "In all", hint: "To any vertex", value: (row) => graph.strength(row.vertex) },
    ],
    saved: {
      file: `community-${community.number}${level.replace(" --level ", "-level-")}.csv`,
      label: isWhole ? null : "Save these as CSV",
      fields: {
        vertex: (row) => graph.ids[row.vertex],
        ...(graph.isTarget && { side: (row) => graph.side(row.vertex) }),
        ...(graph.names && { name: (row) => graph.names[row.vertex] }),
        weight: (row) => row.weight,
        primary: (row) => row.primary,
        edges: (row) => row.edges,
      },
    },
  });
}

function neighbourListing(place, colour) {
  const { community, graph } = place;
  const rows = [...community.links].sort((a, b) => b[1] - a[1]);
  const note = graph.hasEveryEdge ? null : community.storedLinks ? "Its strongest links to the largest communities." : "Counted from only those edges that the page holds.";
  if (!rows.length) return html("section", { id: "neighbours" }, html("h3", {}, "Neighbours"), html("p", {}, note ? "The page holds none of its links." : "No edge leads to another community."));
  return listing({
    id: "neighbours",
    title: "Neighbouring communities",
    note,
    rows,
    first: 6,
    columns: [communityColumn(place, colour, ([other]) => other), { name: graph.unit, value: ([, weight]) => weight }],
  });
}
