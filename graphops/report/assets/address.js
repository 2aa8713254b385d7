// The place being looked at, which lives in the address so that Back works and a view can be sent.
//
//   #top=1&level=2&community=17&view=vertices&vertex=ID
//
// `top` is the level of the whole map, and `level` that of the open community or vertex.

class Place {
  /** `result` has `graph`, `levels` and the `chosen` level. */
  constructor(result, { top = result.chosen, community = null, level, vertex = null, view = null } = {}) {
    level = community?.level ?? level ?? top;
    Object.assign(this, { result, community, level, vertex, view });
    this.graph = result.graph;
    this.top = level.number < top.number ? level : top;
  }

  static read(result, hash) {
    const given = new URLSearchParams(hash.slice(1));
    const number = (name) => (/^\d+$/.test(given.get(name)) ? Number(given.get(name)) : NaN);
    const top = result.levels[number("top")] ?? result.chosen;
    const level = result.levels[number("level")] ?? top;
    const found = given.has("vertex") ? result.graph.find(given.get("vertex")) : -1;
    const vertex = found < 0 ? null : found;
    const view = given.get("view") === "vertices" ? "vertices" : null;
    let community = level.byNumber.get(number("community")) ?? null;
    const isLost = (given.has("vertex") && vertex === null) || (given.has("community") && !community);
    if (vertex !== null && !view) community ??= level.primary(vertex);
    return Object.assign(new Place(result, { top, level, community, vertex, view }), { isLost });
  }

  get address() {
    const { result, top, level, community, vertex, view } = this;
    const parts = [
      top !== result.chosen && ["top", top.number],
      level !== top && ["level", level.number],
      community && ["community", community.number],
      view && ["view", view],
      vertex !== null && ["vertex", this.graph.key(vertex)],
    ];
    return `#${new URLSearchParams(parts.filter(Boolean)).toString() || `top=${top.number}`}`;
  }

  /** The communities that the map would show here. */
  get parts() {
    return this.community ? this.community.parts : this.top.communities;
  }

  get showsVertices() {
    if (this.view === "vertices" || !this.parts.length) return true;
    return this.vertex !== null && this.community !== null;
  }

  get trail() {
    return this.community?.path(this.top) ?? [];
  }

  /** One step back along the trail. */
  get above() {
    if (this.vertex !== null) return this.open(this.community, this.showsVertices && this.parts.length ? "vertices" : null);
    return this.open(this.view ? this.community : (this.trail.at(-2) ?? null));
  }

  open(community, view = null) {
    return new Place(this.result, { top: this.top, community, view });
  }

  /** The vertex on the present map if it can be there, or else in its primary community. */
  select(vertex, stay = false) {
    const { result, top, level } = this;
    const isMember = this.community && level.memberships(vertex).some((one) => one.member && one.community === this.community);
    const community = stay || isMember ? this.community : level.primary(vertex);
    return new Place(result, { top, level, community, vertex, view: stay && !community ? "vertices" : null });
  }
}
