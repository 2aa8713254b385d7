// Starting the page, and showing the place that the address names.

async function start() {
  const data = await unpack(JSON.parse(byId("data").textContent));
  const graph = new Graph(data);
  const levels = [];
  for (const level of data.levels) levels.push(new Level(graph, level, levels.at(-1)));
  const result = { graph, levels, chosen: levels[data.chosen], compared: data.compared };

  byId("waiting").hidden = true;
  byId("explorer").hidden = false;
  const map = new MapView();
  const title = document.title;
  let place;

  function show() {
    place = Place.read(result, location.hash);
    fill(byId("toolbar"), toolbar(place));
    map.show(place);
    const panel = place.vertex !== null ? vertexPanel : place.community ? communityPanel : overviewPanel;
    const lost = place.isLost && html("p", { class: "warning" }, "The address names a vertex or community that this page does not hold.");
    fill(byId("panel"), lost, panel(place, map.scene.colour)).scrollTop = 0;
    document.title = panel === overviewPanel ? title : `${byId("panel").querySelector("h2").textContent} · ${title}`;
  }

  addEventListener("hashchange", () => {
    show();
    // The link that was followed is gone, so a keyboard or screen reader goes on from the panel.
    if (!byId("map").contains(document.activeElement)) byId("panel").querySelector("h2").focus({ preventScroll: true });
    if (byId("explorer").getBoundingClientRect().top < 0) byId("explorer").scrollIntoView();
  });
  addEventListener("keydown", (event) => {
    if (event.target === byId("search") || event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key === "Escape" && (place.community || place.view || place.vertex !== null)) location.hash = place.above.address;
    if (event.key === "/") {
      event.preventDefault();
      byId("search").focus();
      byId("search").select();
    }
  });
  new Search(result, () => place);
  show();
}

start();
