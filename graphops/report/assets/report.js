// Selection and search. Without a script the page is whole, and lists every row.
"use strict";
(() => {
  const FIRST_ROWS = 12;
  const all = (selector, root = document) => [...root.querySelectorAll(selector)];
  const communitiesOf = (element) => element.dataset.c.split(" ");
  const section = document.getElementById("communities");
  if (!section) return;

  const rows = all("tbody tr", section);
  const marks = all(".scene [data-c], .stack [data-c]");
  const vertices = all(".scene.graph g");
  const search = section.querySelector("input");
  const more = section.querySelector("button");
  const banner = document.querySelector("aside");
  let chosen = null;
  let expanded = false;

  const namesOf = (row) => all("bdi", row).map((name) => name.textContent.toLowerCase());
  // "7" should find vertex 7, and not 17 and 70 too.
  const fits = (name, query) => (/^-?\d+$/.test(query) ? name === query : name.includes(query));

  function showRows() {
    const query = search.value.trim().toLowerCase();
    const found = new Set(vertices.filter((g) => query && fits(g.dataset.name.toLowerCase(), query)));
    const wanted = new Set([query, ...[...found].flatMap(communitiesOf)]);
    const matches = rows.filter(
      (row) => !query || wanted.has(row.dataset.c) || namesOf(row).some((name) => fits(name, query)),
    );
    const shown = new Set(expanded ? matches : matches.slice(0, FIRST_ROWS));
    for (const row of matches) if (row.dataset.c === chosen) shown.add(row);
    for (const row of rows) row.hidden = !shown.has(row);
    for (const vertex of vertices) vertex.classList.toggle("found", found.has(vertex));
    more.hidden = shown.size === matches.length;

    let status = "";
    if (!matches.length) status = "Nothing in this report matches; memberships.parquet has every vertex.";
    else if (shown.size < rows.length) status = `Showing ${shown.size} of ${rows.length}.`;
    section.querySelector("[role=status]").textContent = status;
  }

  function describe(community) {
    const row = rows.find((row) => row.dataset.c === community);
    if (!row) return `Community ${community}`;
    const names = all(".id", row).map((name) => name.textContent);
    return `Community ${community} · size ${row.cells[1].textContent} · around ${names.join(", ")}`;
  }

  function choose(community) {
    chosen = community === chosen || community === "-1" ? null : community;
    for (const mark of marks) {
      mark.classList.toggle("dim", chosen !== null && !communitiesOf(mark).includes(chosen));
    }
    for (const row of rows) row.classList.toggle("chosen", row.dataset.c === chosen);
    banner.hidden = chosen === null;
    banner.firstChild.textContent = chosen === null ? "" : describe(chosen);
    showRows();
  }

  document.addEventListener("click", ({ target }) => {
    const holder = target.closest("[data-c]:not(.lines)");
    if (holder) choose(communitiesOf(holder)[0]);
    else if (target.closest(".scene, aside button")) choose(null);
  });
  document.addEventListener("keydown", ({ key, target }) => {
    if (key === "Escape") choose(null);
    else if (key === "Enter" && rows.includes(target)) choose(target.dataset.c);
  });
  search.addEventListener("input", showRows);
  more.addEventListener("click", () => {
    expanded = true;
    showRows();
  });

  search.hidden = false;
  document.body.classList.add("live");
  showRows();
})();
