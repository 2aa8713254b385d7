// Making elements. A string always becomes a text node, so no id or name is ever read as markup.

const byId = (id) => document.getElementById(id);

const isContent = (item) => item !== null && item !== undefined && item !== false;

function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter(isContent));
  return element;
}

function dress(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (isContent(value)) element.setAttribute(name, value);
  }
  return children.length ? fill(element, children) : element;
}

/** An attribute that is a function listens to the event of its name. */
function html(tag, attributes = {}, ...children) {
  return dress(document.createElement(tag), attributes, children);
}

function svg(tag, attributes = {}, ...children) {
  return dress(document.createElementNS(byId("map").namespaceURI, tag), attributes, children);
}

/** An id, name or attribute. It cannot reorder the text round it, and a long word in it may break. */
function userText(text) {
  return html("bdi", { class: /\S{13}/.test(text) && "long" }, text);
}
