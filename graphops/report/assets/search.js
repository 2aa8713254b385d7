// Finding a vertex by id or name, and a community by number, name or attribute.

const LISTED = { vertices: 30, communities: 8 };

class Search {
  #columns = null;
  #options = [];
  #active = 0;

  /** `here()` gives the present place. */
  constructor(result, here) {
    Object.assign(this, { result, here, input: byId("search"), list: byId("found") });
    this.input.addEventListener("input", () => this.#show());
    this.input.addEventListener("focus", () => this.#show());
    this.input.addEventListener("blur", () => this.#close());
    this.input.addEventListener("keydown", (event) => this.#key(event));
    this.list.addEventListener("mousedown", (event) => event.preventDefault()); // Keeps the focus.
    this.input.parentElement.hidden = false;
  }

  /** Exact matches first, then those that start with the text, then the rest; in each, hubs first. */
  #vertices(text) {
    const { graph } = this.result;
    const [, side, id] = (graph.isTarget && text.match(/^(source|target):(.+)/s)) || [null, null, text];
    const query = folded(id.trim());
    const columns = (this.#columns ??= [graph.ids, graph.names].filter(Boolean).map((column) => column.map(folded)));
    const grades = [[], [], [], []];
    for (let vertex = 0; vertex < graph.count; vertex++) {
      let grade = graph.ids[vertex] === id ? 0 : 4;
      for (const column of columns) {
        const at = column[vertex].indexOf(query);
        if (at >= 0) grade = Math.min(grade, at ? 3 : column[vertex].length > query.length ? 2 : 1);
      }
      if (grade < 4 && (!side || graph.side(vertex) === side)) grades[grade].push(vertex);
    }
    let best = [];
    for (const grade of grades) {
      if (best.length < LISTED.vertices) best = best.concat(grade.sort((a, b) => graph.degree[b] - graph.degree[a]));
    }
    return { best: best.slice(0, LISTED.vertices), exact: grades[0].length + grades[1].length, count: grades.reduce((sum, grade) => sum + grade.length, 0) };
  }

  /** `vertices` are the best matches, which may be among the names of their communities. */
  #communities(text, vertices) {
    const { top } = this.here();
    const levels = [top, ...this.result.levels.filter((level) => level !== top)];
    const query = folded(text.trim());
    const number = query.match(/^(?:community\s*)?#?(\d+)$/)?.[1];
    const numbered = levels.map((level) => level.byNumber.get(Number(number)));
    const marked = top.communities.filter((one) => one.attributes.some(({ attribute }) => folded(attribute).includes(query)));
    // A whole title, such as "A · B · C", is found by way of its first name.
    const leads = query.includes("·") ? this.#vertices(text.split("·")[0]).best : vertices;
    const holders = levels.flatMap((level) => leads.slice(0, 3).map((vertex) => level.primary(vertex)));
    const named = holders.filter((one) => one && folded(one.names.join(" · ")).includes(query));
    return [...new Set([...numbered, ...marked, ...named])].filter(Boolean).slice(0, LISTED.communities);
  }

  #show() {
    const text = this.input.value;
    if (!text.trim()) return this.#close();
    const { graph, levels } = this.result;
    const start = this.here().open(null);
    const { best, exact, count } = this.#vertices(text);
    const vertices = best.map((vertex) => {
      const community = start.level.primary(vertex);
      const about = [graph.isTarget ? `${graph.side(vertex)} vertex` : "Vertex", graph.names?.[vertex] && clip(graph.ids[vertex], 30), community ? `in ${community.title(30)}` : "in no community"];
      return [start.select(vertex), clip(graph.name(vertex)), about];
    });
    const communities = this.#communities(text, best).map((one) => [
      start.open(one),
      one.title(),
      [`Community ${one.number}${levels.length > 1 ? ` of level ${one.level.number}` : ""},`, counted(one.size, "member")],
    ]);
    const ahead = Math.max(exact, /^\s*#?\d+\s*$/.test(text) ? 0 : 5);
    this.#options = [...vertices.slice(0, ahead), ...communities, ...vertices.slice(ahead)].map(([to, name, about], at) =>
      html("li", { id: `match-${at}`, role: "option", click: () => this.#go(to) }, userText(name), html("small", {}, about.filter(Boolean).join(" "))),
    );
    const notes = [
      !this.#options.length && "Nothing matches. ",
      count > best.length && `${figure(count - best.length)} more vertices match. `,
      !graph.hasEveryVertex && !exact && ["The page holds only central members. For any vertex, use ", command("--vertex ID"), "."],
    ].filter(Boolean);
    fill(this.list, this.#options, notes.length > 0 && html("li", { class: "note", role: "status" }, notes));
    this.list.hidden = false;
    this.input.setAttribute("aria-expanded", true);
    this.#activate(0);
  }

  #activate(at) {
    this.#active = at;
    this.#options.forEach((option, other) => option.setAttribute("aria-selected", other === at));
    this.input.setAttribute("aria-activedescendant", this.#options[at]?.id ?? "");
    this.#options[at]?.scrollIntoView({ block: "nearest" });
  }

  #key(event) {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    const count = this.#options.length;
    if (event.isComposing) return;
    if (step && this.list.hidden) this.#show();
    else if (step && count) this.#activate((this.#active + step + count) % count);
    else if (event.key === "Enter" && !this.list.hidden) this.#options[this.#active]?.click();
    else if (event.key === "Escape") this.#close();
    if (step) event.preventDefault();
  }

  #go(place) {
    this.input.blur();
    location.hash = place.address;
  }

  #close() {
    this.list.hidden = true;
    this.input.setAttribute("aria-expanded", false);
  }
}
