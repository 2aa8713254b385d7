// The levels and their communities. A "row" is one vertex's weight in one community.

const UNDIVIDED = 0.9; // The share of a community that its largest part may hold.

class Level {
  #starts = null;
  #isFilled = false;

  /** `above` is the next coarser level, if there is one. */
  constructor(graph, data, above) {
    Object.assign(this, { graph, data, above, rows: data.rows, total: data.total });
    this.number = above ? above.number + 1 : 0;
    this.communities = Array.from(data.communities.community, (_, rank) => new Community(this, rank));
    this.byNumber = new Map(this.communities.map((community) => [community.number, community]));
    for (const community of this.communities) {
      community.parent = above?.byNumber.get(data.communities.parent?.[community.rank]) ?? null;
      community.parent?.children.push(community);
    }
    for (const kind of ["attributes", "changes"]) {
      for (const record of records(data[kind])) this.communities[record.community][kind].push(record);
    }
    for (const { source, target, weight } of records(data.links)) {
      const [one, other] = [this.communities[source], this.communities[target]];
      (one.storedLinks ??= new Map()).set(other, weight);
      (other.storedLinks ??= new Map()).set(one, weight);
    }
  }

  /** Where each vertex's rows start. The first is its primary one. */
  get starts() {
    if (!this.#starts) {
      const { primary } = this.rows;
      this.#starts = new Int32Array(this.graph.count + 1).fill(primary.length);
      for (let row = 0, vertex = 0; row < primary.length; row++) if (primary[row]) this.#starts[vertex++] = row;
    }
    return this.#starts;
  }

  primary(vertex) {
    return this.communities[this.rows.community[this.starts[vertex]]] ?? null;
  }

  membership(vertex, row) {
    const { community, thousandths, member, primary, ties } = this.rows;
    return {
      vertex,
      community: this.communities[community[row]],
      weight: thousandths[row] / 1000,
      member: Boolean(member[row]),
      primary: Boolean(primary[row]),
      edges: ties ? ties[row] : NaN,
    };
  }

  /** A vertex's memberships: the primary one, and then by weight. */
  memberships(vertex) {
    const found = [];
    for (let row = this.starts[vertex]; row < this.starts[vertex + 1]; row++) found.push(this.membership(vertex, row));
    return found.filter((one) => one.community).sort((a, b) => b.primary - a.primary || b.weight - a.weight);
  }

  /** The edge weight that chance would put between a vertex and a community. */
  expected(vertex, community) {
    const parts = Object.entries(this.data.chance);
    return parts.reduce((sum, [part, shares]) => sum + this.graph.strengths[part][vertex] * shares[community.rank], 0);
  }

  /** Give each community the rows of its members. */
  fill() {
    if (this.#isFilled) return;
    this.#isFilled = true;
    const { community, member, primary } = this.rows;
    this.vertexOf = new Int32Array(member.length);
    for (let row = 0, vertex = -1; row < member.length; row++) {
      this.vertexOf[row] = vertex += primary[row];
      if (member[row]) this.communities[community[row]].memberRows.push(row);
    }
  }

  /** What makes a member central. Where the page had no room for the ties, it is the degree. */
  centrality(row) {
    return this.rows.ties ? this.rows.ties[row] : this.graph.degree[this.vertexOf[row]];
  }
}

class Community {
  #members = null;
  #central = null;
  #links = null;
  #parts = null;
  children = [];
  attributes = [];
  changes = [];
  memberRows = [];
  storedLinks = null;

  constructor(level, rank) {
    Object.assign(this, { level, rank });
    this.number = this.figure("community");
    this.size = this.figure("size");
  }

  /** Its value in a column of communities.parquet, if the result has that column. */
  figure(column) {
    return this.level.data.communities[column]?.[this.rank];
  }

  /** The memberships of those members that the page holds, the most central first. */
  get members() {
    const { level } = this;
    level.fill();
    return (this.#members ??= this.memberRows
      .sort((a, b) => level.centrality(b) - level.centrality(a))
      .map((row) => level.membership(level.vertexOf[row], row)));
  }

  /** Names that tell it apart: an attribute that most members share, and central members.
   *  A hub is a member of many communities, so it names only its primary one. */
  get names() {
    if (this.#central) return this.#central;
    const { level } = this;
    level.fill();
    const before = (a, b) => level.rows.primary[b] - level.rows.primary[a] || level.centrality(b) - level.centrality(a);
    let best = [];
    for (const row of this.memberRows) {
      if (best.length < 3 || before(row, best[2]) < 0) best = [...best, row].sort(before).slice(0, 3);
    }
    const shared = this.attributes.filter((one) => one.share_inside > 0.5).slice(0, 1);
    const central = best.map((row) => level.graph.name(level.vertexOf[row]));
    return (this.#central = [...shared.map((one) => one.attribute), ...central].slice(0, 3));
  }

  /** As many names as fit in about so many letters. */
  title(length = 40) {
    let text = clip(this.names[0], length);
    for (const name of this.names.slice(1)) {
      if (text.length + name.length + 3 > length) break;
      text += ` · ${clip(name)}`;
    }
    return text;
  }

  /** Its title for a sentence or heading, where bare ids would puzzle. */
  phrase(length = 40) {
    return `${this.names[0] === this.attributes.find((one) => one.share_inside > 0.5)?.attribute ? "with" : "around"} ${this.title(length)}`;
  }

  /** Its place in the palette. A community's largest part keeps its colour, and the others take
   *  the next ones. */
  hue(top) {
    const path = this.path(top);
    return path.slice(1).reduce((hue, one, at) => hue + Math.max(0, path[at].parts.indexOf(one)), path[0].rank);
  }

  /** What it divides into. A level that only chips a little off it is passed over. */
  get parts() {
    if (!this.#parts) {
      let parts = this.children;
      while (parts[0]?.size > UNDIVIDED * this.size && parts[0].children.length) {
        parts = parts.flatMap((part) => part.children).sort((a, b) => a.rank - b.rank);
      }
      this.#parts = parts.length > 1 ? parts : [];
    }
    return this.#parts;
  }

  /** The communities that one opens to get here from the level `top`, and this one. */
  path(top) {
    const above = [];
    for (let one = this.parent; one && one.level.number >= top.number; one = one.parent) above.unshift(one);
    const path = [];
    for (const one of above) {
      if (one.parts.length && (!path.length || path.at(-1).parts[0].level === one.level)) path.push(one);
    }
    return [...path, this];
  }

  /** The edge weight from its primary members to those of each other community. */
  get links() {
    if (this.storedLinks) return this.storedLinks;
    if (this.#links) return this.#links;
    const { level } = this;
    const { starts, rows } = level;
    const sums = new Map();
    level.fill();
    for (const row of this.memberRows) {
      if (!rows.primary[row]) continue;
      level.graph.eachEdge(level.vertexOf[row], (neighbour, weight) => {
        const rank = rows.community[starts[neighbour]];
        if (rank >= 0 && rank !== this.rank) sums.set(rank, (sums.get(rank) ?? 0) + weight);
      });
    }
    return (this.#links = new Map([...sums].map(([rank, weight]) => [level.communities[rank], weight])));
  }
}

/** Columns of equal length, as an object for each row. */
function records(columns = {}) {
  const entries = Object.entries(columns);
  return Array.from(entries[0]?.[1] ?? [], (_, at) => Object.fromEntries(entries.map(([name, values]) => [name, values[at]])));
}
