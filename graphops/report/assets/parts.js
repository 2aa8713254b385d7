// Pieces that the panels share. `colour` gives a community's fill on the present map.

function communityLink(place, community, colour, length = 24) {
  const dot = html("i", { class: "dot", style: `background:${colour(community)}` });
  return html("a", { href: place.open(community).address }, dot, html("small", {}, `#${community.number}:\u00a0`), userText(community.title(length)));
}

function vertexLink(place, vertex) {
  const { graph } = place;
  const link = html("a", { href: place.select(vertex).address, title: clip(graph.key(vertex), 200) }, userText(clip(graph.name(vertex), 40)));
  return [link, graph.isTarget && [" ", html("small", {}, graph.side(vertex))]];
}

/** Columns for `listing`. `of` gives the row's community or vertex. */
function communityColumn(place, colour, of, length) {
  return { name: "Community", isText: true, value: (row) => of(row)?.title() ?? "", cell: (row) => (of(row) ? communityLink(place, of(row), colour, length) : "None") };
}

function vertexColumn(place, of) {
  return { name: "Vertex", isText: true, value: (row) => place.graph.name(of(row)), cell: (row) => vertexLink(place, of(row)) };
}

function communityListing(place, colour, communities, options) {
  const { level } = communities[0];
  const figures = ["size", "source_size", "target_size", "stability", "conductance", "density"].filter((name) => name in level.data.communities);
  const stability = (one) => one.figure("stability");
  return listing({
    rows: communities,
    columns: [
      communityColumn(place, colour, (one) => one),
      { name: "Members", falls: true, value: (one) => one.size },
      figures.includes("stability") && { name: "Stability", hint: STABILITY, value: stability, cell: (one) => stability(one).toFixed(2) },
    ],
    saved: {
      file: `communities-level-${level.number}.csv`,
      fields: { community: (one) => one.number, name: (one) => one.names.join(" · "), ...Object.fromEntries(figures.map((name) => [name, (one) => one.figure(name)])) },
    },
    ...options,
  });
}

const STABILITY = "From 0 to 1: how well the community survives other seeds and nearby resolutions";

/** Large numbers side by side. Each is a value, what it counts, and perhaps a hint. */
function figureRow(...items) {
  const boxes = items.filter(Boolean).map(([value, name, title]) => html("div", { title }, html("b", {}, value), html("small", {}, name)));
  return html("div", { class: "figures" }, boxes);
}

function panelHeading(title, ...about) {
  return [html("h2", { tabindex: -1 }, userText(title)), html("p", { class: "note" }, about)];
}

const command = (text) => html("code", {}, `graphops show DIR ${text}`);
