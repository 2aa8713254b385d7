// The vertices and edges that the page holds. A vertex is its row in these columns.

const SIDES = ["source", "target"];

class Graph {
  #adjacency = null;

  constructor({ graph, vertices, edges, shown }) {
    Object.assign(this, { count: shown, total: graph.vertices, signed: graph.signed, directed: graph.directed });
    Object.assign(this, { ids: vertices.id, names: vertices.name, isTarget: vertices.target });
    Object.assign(this, { degree: vertices.degree, strengths: vertices.strengths, edges });
    this.weighted = graph.weighted;
    this.hasEveryVertex = shown === graph.vertices;
    this.hasEveryEdge = edges.strongest === null;
    this.unit = graph.weighted ? "Edge weight" : "Edges";
  }

  name(vertex) {
    return this.names?.[vertex] || this.ids[vertex];
  }

  side(vertex) {
    return this.isTarget && SIDES[this.isTarget[vertex]];
  }

  /** What tells the vertex from all others: its id, or in a two-mode graph `side:id`. */
  key(vertex) {
    return this.isTarget ? `${this.side(vertex)}:${this.ids[vertex]}` : this.ids[vertex];
  }

  /** The vertex of a key, or -1. */
  find(key) {
    if (!this.isTarget) return this.ids.indexOf(key);
    return this.ids.findIndex((id, vertex) => key.endsWith(id) && this.key(vertex) === key);
  }

  /** Its total edge weight, in which a negative weight counts by its size. */
  strength(vertex) {
    let sum = 0;
    for (const part in this.strengths) sum += this.strengths[part][vertex];
    return sum;
  }

  /** Call `visit(neighbour, weight)` once for each of the vertex's edges that the page holds. */
  eachEdge(vertex, visit) {
    const { starts, ends, weights, seen } = (this.#adjacency ??= this.#bothWays());
    const [first, stop] = [starts[vertex], starts[vertex + 1]];
    for (let at = first; at < stop; at++) seen[ends[at]] = 0;
    for (let at = first; at < stop; at++) {
      // An edge that is among the strongest at both its ends was packed twice.
      if (!seen[ends[at]]++) visit(ends[at], weights ? weights[at] : 1);
    }
  }

  #bothWays() {
    const { count, step, weight } = this.edges;
    const far = new Int32Array(step.length);
    const starts = new Int32Array(this.count + 1);
    for (let near = 0, at = 0; near < this.count; near++) {
      let end = this.hasEveryEdge ? near : 0;
      for (const stop = at + count[near]; at < stop; at++) {
        far[at] = end += step[at];
        starts[end + 1]++;
      }
      starts[near + 1] += count[near];
    }
    for (let vertex = 0; vertex < this.count; vertex++) starts[vertex + 1] += starts[vertex];
    const next = starts.slice();
    const ends = new Int32Array(2 * far.length);
    const weights = weight && new Float32Array(ends.length);
    for (let near = 0, at = 0; near < this.count; near++) {
      for (const stop = at + count[near]; at < stop; at++) {
        const here = next[near]++;
        const there = next[far[at]]++;
        ends[here] = far[at];
        ends[there] = near;
        if (weights) weights[here] = weights[there] = weight[at];
      }
    }
    return { starts, ends, weights, seen: new Uint8Array(this.count) };
  }
}
