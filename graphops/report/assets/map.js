// Drawing a scene, and lighting up a mark with its neighbours.

const TABBED = 12; // The marks that Tab stops at. The panel's lists reach all the others.
const LINES_IN_A_PATH = 20;

class MapView {
  #key = null;
  #chosen = null;
  #lit = null;
  #frame = 0;
  scene = null;

  constructor() {
    this.element = byId("map");
    this.world = svg("g");
    this.nearLines = svg("g");
    this.labels = svg("g", { "aria-hidden": true });
    fill(this.element, this.world, this.labels);
    this.camera = new Camera(this.element, () => this.#moved());
  }

  show(place) {
    const key = place.open(place.community, place.showsVertices ? "vertices" : null).address;
    const find = () => this.scene.marks.find((mark) => mark.item === place.vertex) ?? null;
    const lacksVertex = key === this.#key && place.showsVertices && place.vertex !== null && !find();
    if (key !== this.#key || lacksVertex) this.#draw(place);
    this.#key = key;
    this.#chosen?.element.classList.remove("chosen");
    this.#chosen = find();
    this.#chosen?.element.classList.add("chosen");
    if (this.#chosen) this.camera.reveal(this.#chosen);
    this.#leave();
  }

  #draw(place) {
    const aspect = this.element.clientWidth > 560 ? 1.5 : 1;
    const scene = (this.scene = (place.showsVertices ? vertexScene : communityScene)(place, aspect));
    scene.heaviest = scene.links.reduce((most, link) => Math.max(most, Math.abs(link.weight)), 0);
    scene.isEven = scene.links.every((link) => Math.abs(link.weight) === scene.heaviest);
    scene.bySize = [...scene.marks].sort((a, b) => b.r - a.r);
    // Of too many edges, those are drawn that mean most to their lesser end.
    const meaning = ({ a, b, weight }) => Math.abs(weight) / Math.min(scene.marks[a].r, scene.marks[b].r) ** 3;
    const drawn = [...scene.links].sort((p, q) => meaning(q) - meaning(p)).slice(0, MOST_EDGES);
    const all = svg("g", { class: "all" }, this.#lines(drawn, "", scene.opacity));
    const marks = svg("g", { class: "marks" }, scene.marks.map((mark, at) => this.#mark(mark, at)));
    fill(this.world, svg("g", { class: "lines" }, all, this.nearLines), marks);
    fill(byId("caption"), scene.caption.filter(Boolean).join(" "));
    fill(byId("legend"), scene.legend.map((community) => communityLink(place, community, scene.colour, 18)));
    this.#lit = null;
    this.camera.fit(scene.marks);
    if (!matchMedia("(prefers-reduced-motion)").matches) this.element.animate({ opacity: [0, 1] }, 180);
  }

  /** Lines of one look share paths: an element for each, or one for all, would be slow. */
  #lines(links, look, opacity) {
    const { marks, widest, heaviest, isEven } = this.scene;
    const looks = new Map();
    for (const { a, b, weight } of links) {
      const width = isEven ? 1 : Math.round(2 * (0.7 + widest * (Math.abs(weight) / heaviest) ** 0.7)) / 2;
      const [from, to] = [marks[a], marks[b]].map(({ x, y }) => `${x.toFixed(3)} ${y.toFixed(3)}`);
      const key = weight < 0 ? -width : width;
      if (!looks.has(key)) looks.set(key, []);
      looks.get(key).push(`M${from}L${to}`);
    }
    const paths = [];
    for (const [key, lines] of looks) {
      const style = { class: key < 0 ? "against" : look, "stroke-opacity": opacity, "stroke-width": Math.abs(key) };
      while (lines.length) paths.push(svg("path", { ...style, d: lines.splice(0, LINES_IN_A_PATH).join("") }));
    }
    return paths;
  }

  #mark(mark, at) {
    const inner = mark.inner.map(({ x, y, r }) => svg("circle", { class: "inner", cx: 0.92 * x, cy: 0.92 * y, r: 0.92 * r }));
    const attributes = {
      href: mark.address,
      transform: `translate(${mark.x} ${mark.y}) scale(${mark.r})`,
      tabindex: at < TABBED ? 0 : -1,
      "aria-label": [mark.label(40), mark.detail].filter(Boolean).join(", "),
      pointerenter: () => this.#enter(mark),
      pointerleave: () => this.#leave(),
      focus: () => {
        this.camera.reveal(mark);
        this.#enter(mark);
      },
      blur: () => this.#leave(),
    };
    return (mark.element = svg("a", attributes, mark.square ? stripes(mark.slices) : pie(mark.slices), inner));
  }

  #enter(mark) {
    const { x, y, r } = this.camera.project(mark);
    const tip = fill(byId("tip"), html("b", {}, mark.label(70)), mark.tip());
    tip.hidden = false;
    tip.style.left = "0";
    const { width, height } = tip.getBoundingClientRect();
    tip.style.left = `${Math.max(4, Math.min(x - width / 2, this.camera.width - width - 4))}px`;
    tip.style.top = `${y - r - height > 10 ? y - r - height - 6 : Math.min(y + r + 6, this.camera.height - height)}px`;
    if (!mark.detail && !this.#chosen) this.#light(mark);
  }

  #leave() {
    byId("tip").hidden = true;
    this.#light(this.#chosen);
  }

  #light(mark) {
    const { marks, links, bySize } = this.scene;
    const at = marks.indexOf(mark);
    const own = links.filter(({ a, b }) => a === at || b === at);
    const near = new Set(mark ? [mark, ...own.flatMap(({ a, b }) => [marks[a], marks[b]])] : []);
    for (const one of marks) one.element.classList.toggle("near", near.has(one));
    this.element.classList.toggle("picked", Boolean(mark));
    fill(this.nearLines, this.#lines(own, "near", Math.max(0.25, Math.min(0.7, 3 / Math.sqrt(own.length)))));
    this.#lit = mark && [mark, ...bySize.filter((one) => one !== mark && near.has(one))];
    this.#label();
  }

  #label() {
    fill(this.labels, labelsFor(this.#lit ?? this.scene.bySize, this.camera));
  }

  #moved() {
    const { x, y, scale, fitted } = this.camera;
    this.world.setAttribute("transform", `translate(${x} ${y}) scale(${scale})`);
    this.element.classList.toggle("zoomed", scale > fitted);
    byId("tip").hidden = true;
    cancelAnimationFrame(this.#frame);
    this.#frame = requestAnimationFrame(() => this.#label());
  }
}

/** A unit circle cut into slices, clockwise from the top. */
function pie([first, ...rest]) {
  const rim = (turn) => `${Math.sin(2 * Math.PI * turn)} ${-Math.cos(2 * Math.PI * turn)}`;
  let turn = first.share;
  const wedge = ({ fill, share }) => svg("path", { fill, d: `M0 0L${rim(turn)}A1 1 0 ${+(share > 0.5)} 1 ${rim((turn += share))}Z` });
  return [svg("circle", { r: 1, fill: first.fill }), rest.map(wedge)];
}

function stripes([first, ...rest]) {
  const side = 1.6;
  let start = first.share;
  const stripe = (fill, from, share) => svg("rect", { fill, x: side * (from - 0.5), y: -side / 2, width: side * share, height: side });
  return [stripe(first.fill, 0, 1), rest.map(({ fill, share }) => stripe(fill, (start += share) - share, share))];
}
