// Above the map: the trail back, and the choices of level and of view.

function toolbar(place) {
  const { result, community } = place;
  const steps = [
    [place.open(null), "Whole graph"],
    ...place.trail.map((one) => [place.open(one), one.title(22)]),
    ...(place.vertex === null ? [] : [[place, clip(place.graph.name(place.vertex), 22)]]),
  ];
  const trail = steps.map(([to, text], at) =>
    at < steps.length - 1 ? html("a", { href: to.address }, userText(text)) : html("span", { "aria-current": "location" }, userText(text)),
  );
  const levels = result.levels.map((top) => ({
    to: new Place(result, { top, view: place.view }),
    text: figure(top.total) + (top === result.chosen ? " ★" : ""),
    title: `Level ${top.number}: ${counted(top.total, "community")}${top === result.chosen ? ", the level that graphops chose" : ""}`,
    isCurrent: top === place.top,
  }));
  const views = [
    { to: place.open(community), text: community ? "Parts" : "Communities", isCurrent: !place.showsVertices },
    { to: place.open(community, "vertices"), text: "Vertices", isCurrent: place.showsVertices },
  ];
  return [
    html("nav", { id: "trail", "aria-label": "Trail" }, trail),
    !community && levels.length > 1 && choice("level-choice", "Communities at each level", levels),
    place.parts.length > 0 && choice("view-choice", "Show", views),
  ];
}

function choice(id, name, options) {
  const links = options.map(({ to, text, title, isCurrent }) => html("a", { href: to.address, title, "aria-label": title, "aria-current": isCurrent }, text));
  return html("nav", { id, class: "choice", "aria-label": name }, html("small", {}, name), links);
}
