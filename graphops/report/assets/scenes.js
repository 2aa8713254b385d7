// What the map shows at a place: marks (communities or vertices), links, colours and a caption.

const COLOURS = 9;
const MOST_DISCS = 750;
const MOST_VERTICES = 500;
const MOST_EDGES = 4000;
const DRAWN_SHARE = 0.15; // A vertex that is no member of a community needs this much of it for a slice.
const LINKS_EACH = 3;
const WELL_LINKED = 150; // Smaller discs than so many show one link, or the lines would hide them.
const PREVIEWED = 40; // So many discs show their parts, and each shows at most so many.

const fillOf = (index) => `var(--fill-${index === undefined ? "none" : index % COLOURS})`;

function communityScene(place, aspect) {
  const every = place.parts;
  const shown = every.slice(0, MOST_DISCS);
  const index = new Map(shown.map((community, at) => [community, at]));
  const colour = (community) => fillOf(index.has(community) ? community.hue(place.top) : undefined);
  const marks = shown.map((community, at) => ({
    item: community,
    r: Math.max(Math.sqrt(community.size / shown[0].size), 0.04),
    slices: [{ fill: colour(community), share: 1 }],
    inner: at < PREVIEWED && community.parts.length ? packed(community.parts.slice(0, PREVIEWED).map((part) => part.size)) : [],
    label: (length) => community.title(length),
    detail: counted(community.size, "member"),
    tip: () => `Community ${community.number}: ${counted(community.size, "member")}${community.parts.length ? ` in ${counted(community.parts.length, "part")}` : ""}`,
    address: place.open(community).address,
  }));
  const links = new Map();
  shown.forEach((community, a) => {
    const inView = [...community.links].filter(([other, weight]) => index.has(other) && weight);
    inView.sort((p, q) => Math.abs(q[1]) - Math.abs(p[1]));
    for (const [other, weight] of inView.slice(0, a < WELL_LINKED ? LINKS_EACH : 1)) {
      const b = index.get(other);
      links.set(Math.min(a, b) * MOST_DISCS + Math.max(a, b), { a, b, weight });
    }
  });
  const lines = [...links.values()];
  layOut(marks, lines.filter((link) => link.weight > 0).map((link) => ({ ...link, pull: Math.sqrt(link.weight) })), 0.4, aspect);

  const total = place.community ? every.length : place.top.total;
  const caption = [
    total > shown.length && `The ${figure(shown.length)} largest of ${figure(total)}.`,
    "Each disc is a community, sized by its members and named after the most central. Click one to open it.",
    marks.some((mark) => mark.inner.length) && "Pale circles are its parts.",
    lines.length && "Lines are its strongest links.",
    lines.some((link) => link.weight < 0) && "Dashed ones are negative.",
  ];
  return { marks, links: lines, colour, caption, legend: [], widest: Math.min(9, 900 / shown.length), opacity: shown.length > 100 ? 0.3 : 0.45 };
}

function vertexScene(place, aspect) {
  const { graph, community } = place;
  const level = community?.level ?? place.top;
  const every = community ? community.members.map((one) => one.vertex) : [...graph.ids.keys()].sort((a, b) => graph.degree[b] - graph.degree[a]);
  const shown = drawnVertices(graph, every, place.vertex);
  const index = new Map(shown.map((vertex, at) => [vertex, at]));
  const held = shown.map((vertex) => level.memberships(vertex).filter((one) => one.member || one.weight >= DRAWN_SHARE));
  const colours = distinctColours(place, held);
  const colour = (one) => fillOf(colours.get(one));
  const usual = shown.reduce((sum, vertex) => sum + graph.degree[vertex] + 1, 0) / shown.length;
  const marks = shown.map((vertex, at) => ({
    item: vertex,
    r: Math.min(3, Math.max(0.65, ((graph.degree[vertex] + 1) / usual) ** 0.35)),
    square: graph.side(vertex) === "target",
    slices: slicesOf(held[at], colour),
    inner: [],
    label: (length) => clip(graph.name(vertex), length),
    tip: () => [counted(graph.degree[vertex], "neighbour"), ...held[at].slice(0, 4).map((one) => `${percent(one.weight)} in ${one.community.title(24)}`)].join("; "),
    address: place.select(vertex, true).address,
  }));
  const links = [];
  shown.forEach((vertex, a) =>
    graph.eachEdge(vertex, (neighbour, weight) => {
      if (index.get(neighbour) > a) links.push({ a, b: index.get(neighbour), weight });
    }),
  );
  // Edges between the finest communities pull less, so that those stand apart.
  const group = shown.map((vertex) => place.result.levels.at(-1).primary(vertex));
  const fill = Math.min(0.11, 0.02 + shown.length / 700); // A few vertices spread out, and leave room for their names.
  const springs = links.filter((link) => link.weight > 0);
  layOut(marks, springs.map((link) => ({ ...link, pull: Math.sqrt(link.weight) * (group[link.a] === group[link.b] ? 1 : 0.4) })), fill, aspect);

  const total = community?.size ?? graph.total;
  const caption = [
    total > shown.length && `${figure(shown.length)} central ${community ? "members" : "vertices"} of ${figure(total)}.`,
    graph.isTarget ? "Circles are source vertices and squares are target vertices, sized by their edges." : "Each circle is a vertex, sized by its edges.",
    marks.some((mark) => mark.slices.length > 1) && "A pie shows its shares of several communities.",
    graph.hasEveryEdge ? links.length > MOST_EDGES && "Only some edges are drawn until you pick a vertex." : "The page holds only each vertex’s strongest edges.",
    links.some((link) => link.weight < 0) && "Dashed edges are negative.",
    "Click a vertex to see why it is here.",
  ];
  const opacity = Math.max(0.13, Math.min(0.55, 9 / Math.sqrt(links.length + 1)));
  const drawn = new Set(held.flat().map((one) => one.community));
  const legend = [...colours.keys()].filter((one) => drawn.has(one)).slice(0, COLOURS);
  return { marks, links, colour, caption, legend: legend.length > 1 ? legend : [], widest: 2.5, opacity };
}

/** The most central vertices and those best tied to them; and the `wanted` one with its neighbours.
 *  Hubs alone may have no edge between them, as in a two-mode graph. */
function drawnVertices(graph, every, wanted) {
  if (every.length <= MOST_VERTICES) return wanted === null || every.includes(wanted) ? every : [...every, wanted];
  const shown = new Set(every.slice(0, MOST_VERTICES / 2));
  const tied = new Int32Array(graph.count);
  for (const vertex of shown) graph.eachEdge(vertex, (neighbour) => tied[neighbour]++);
  const rest = every.slice(shown.size).sort((a, b) => tied[b] - tied[a]);
  for (const vertex of rest.slice(0, MOST_VERTICES / 2)) shown.add(vertex);
  if (wanted !== null && !shown.has(wanted)) {
    const inside = new Set(every);
    shown.add(wanted);
    graph.eachEdge(wanted, (neighbour) => inside.has(neighbour) && shown.size < MOST_VERTICES + 50 && shown.add(neighbour));
  }
  return [...shown];
}

/** Colours for the communities that matter most in a view: each its own, unless that is taken.
 *  Inside one community the rest stay grey, so that no other's slice passes for its own. */
function distinctColours({ community: open, top }, held) {
  const weights = new Map(open ? [[open, Infinity]] : []);
  for (const { community, weight } of held.flat()) weights.set(community, (weights.get(community) ?? 0) + weight);
  // The panel names its neighbours, which take any colours that are left.
  for (const [other] of [...(open?.links ?? [])].sort((a, b) => b[1] - a[1])) if (!weights.has(other)) weights.set(other, 0);
  const free = new Set(Array(COLOURS).keys());
  const colours = new Map();
  for (const [community] of [...weights].sort((a, b) => b[1] - a[1])) {
    const own = community.hue(top) % COLOURS;
    const index = free.has(own) || (!free.size && !open) ? own : [...free][0];
    if (index !== undefined) colours.set(community, index);
    free.delete(index);
  }
  return colours;
}

function slicesOf(memberships, colour) {
  const kept = memberships.filter((one) => one.weight > 0).slice(0, 6);
  const total = kept.reduce((sum, one) => sum + one.weight, 0);
  if (!total) return [{ fill: colour(memberships[0]?.community), share: 1 }];
  return kept.map((one) => ({ fill: colour(one.community), share: one.weight / total }));
}
